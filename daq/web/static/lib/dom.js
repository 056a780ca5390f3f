// Views describe the page with h(), and render() changes only what differs from last time.
// So a live update never takes focus, a selection or typed text. Strings only ever become text.

const PROPERTIES = new Set(["value", "checked"]);
const drawn = new WeakMap(); // node -> the description that it shows

/**
 * h("a.button", {href}, "text", [more]). Null, false and "" among the children are left out.
 * `key` names a child among its siblings. `draw(element)` takes over what is inside.
 */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const first = children[0];
  const props = first?.constructor === Object && !first.isDescription ? children.shift() : {};
  const names = [...classes, props.class].filter(Boolean).join(" ");
  return { isDescription: true, tag: tag || "div", props: { ...props, class: names || null }, children };
}

export function render(parent, children) {
  const wanted = [...flatten(children, "")];
  const ids = new Set(wanted.map((child) => child.id));
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const id = drawn.get(node)?.id;
    if (ids.has(id) && !kept.has(id)) kept.set(id, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const child of wanted) {
    const node = kept.get(child.id) ?? create(child);
    kept.delete(child.id);
    update(node, child);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function* flatten(child, place) {
  if (Array.isArray(child)) {
    for (const [index, each] of child.entries()) {
      yield* flatten(each, `${place}/${each?.props?.key == null ? index : `=${each.props.key}`}`);
    }
  } else if (child?.isDescription) yield { ...child, id: `${place} ${child.tag} ${"draw" in child.props}` };
  else if (child || child === 0) yield { text: String(child), id: place };
}

function create({ tag }) {
  return tag ? document.createElement(tag) : document.createTextNode("");
}

function update(node, child) {
  const before = drawn.get(node)?.props ?? {};
  drawn.set(node, child);
  if (!child.tag) {
    if (node.data !== child.text) node.data = child.text;
    return;
  }
  const { props } = child;
  if (!props.draw) render(node, child.children); // first, since a select's value needs its options
  for (const name of Object.keys({ ...before, ...props })) {
    if (name !== "key" && name !== "draw" && props[name] !== before[name]) set(node, name, props[name]);
  }
  props.draw?.(node);
}

function set(element, name, value) {
  if (name.startsWith("on") || PROPERTIES.has(name)) element[name] = value ?? null;
  else if (name.startsWith("--")) element.style.setProperty(name, value ?? "");
  else if (value == null || (value === false && !name.startsWith("aria-"))) element.removeAttribute(name);
  else element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
}

// The station's HTTP API.

export class ApiError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** The station's refusal, or the page's own (a RangeError), as words to show. Any other error is a bug, and is thrown on. */
export function refusalOf(error) {
  if (error instanceof ApiError || error instanceof RangeError) return error.message;
  throw error;
}

/** A body with files. A field that is null or empty is left out. */
export function formData(fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) {
    for (const each of [value].flat()) if (each != null && each !== "") form.append(name, each);
  }
  return form;
}

export function url(path, params = {}) {
  const pairs = Object.entries(params).flatMap(([name, value]) =>
    [value].flat().filter((each) => each != null).map((each) => [name, each]),
  );
  return `api/v1${path}${pairs.length ? `?${new URLSearchParams(pairs)}` : ""}`;
}

export const get = (path, params) => request(url(path, params), { signal: AbortSignal.timeout(30_000) });

/** A file, as a Blob. It may take long to make. */
export const getFile = (path, params) => request(url(path, params), {}, { isFile: true });

export const remove = (path) => request(url(path), { method: "DELETE" });

/** The body is JSON, or a FormData with files. */
export function post(path, body = {}) {
  const content =
    body instanceof FormData
      ? { body }
      : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return request(url(path), { method: "POST", ...content });
}

async function request(address, options, { isFile = false } = {}) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    const advice = options.method ? " Check whether it took effect before you try again." : "";
    throw new ApiError(`The station did not answer.${advice}`, 0);
  }
  const answer = await (isFile && response.ok ? response.blob() : response.json()).catch(() => null);
  if (response.ok && answer) return answer;
  throw new ApiError(answer?.error ?? `The station's answer (${response.status}) cannot be read.`, response.status);
}

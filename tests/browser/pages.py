"""What the tests of several pages do and look for."""

INJECTED = "u, img[src=x], a[href='#x'], svg a, body script"


def open_page(visit, route):
    visit.settle()
    visit.page.evaluate("(route) => (location.hash = `#/${route}`)", route)
    visit.page.evaluate("new Promise(requestAnimationFrame)")
    visit.settle()


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def paste(visit, text):
    """Through the real clipboard, into the box that has the focus."""
    visit.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visit.page.evaluate("text => navigator.clipboard.writeText(text)", text)
    visit.page.keyboard.press("Control+V")

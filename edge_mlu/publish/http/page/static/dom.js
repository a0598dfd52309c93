// Builds elements from data. A string only ever becomes a text node, so a name stays text.

const SVG = "http://www.w3.org/2000/svg";

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(SVG, tag), attributes, children);

/** Makes `parent` hold `children`, changing only what differs: focus, scroll and taps survive. */
export function update(parent, ...children) {
  patchChildren(parent, html("div", {}, children));
}

function patchChildren(parent, model) {
  const shown = [...parent.childNodes];
  const wanted = [...model.childNodes];
  wanted.forEach((node, index) => (shown[index] ? patch(shown[index], node) : parent.append(node)));
  for (const extra of shown.slice(wanted.length)) extra.remove();
}

function patch(shown, wanted) {
  if (shown.nodeName !== wanted.nodeName) {
    shown.replaceWith(wanted);
  } else if (shown.nodeType === Node.TEXT_NODE) {
    if (shown.data !== wanted.data) shown.data = wanted.data;
  } else if (!shown.isEqualNode(wanted)) {
    for (const name of shown.getAttributeNames()) {
      // Whether a <details> is open is the reader's choice.
      if (name !== "open" && !wanted.hasAttribute(name)) shown.removeAttribute(name);
    }
    for (const { name, value } of wanted.attributes) {
      if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
    }
    patchChildren(shown, wanted);
  }
}

// Elements are built from nodes and never from markup, so users' text stays text.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child !== false && child != null));
  return element;
}

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const icon = (name, attributes) =>
  svg("svg", { class: `icon i-${name}`, "aria-hidden": "true", ...attributes }, svg("use", { href: `#i-${name}` }));

export const parse = (markup) => new DOMParser().parseFromString(markup, "text/html");

const keyOf = (node) => node.dataset?.key ?? (node.id || null);

/** Makes `target` like `fresh`, and keeps the focus, selection and scrolling of what stays. */
export function morph(target, fresh) {
  if (target.nodeType !== Node.ELEMENT_NODE) {
    if (target.data !== fresh.data) target.data = fresh.data;
    return;
  }
  if (target.hasAttribute("data-keep")) return;
  for (const name of new Set([...target.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    // What is open is the reader's choice.
    if (name === "open" || value === target.getAttribute(name)) continue;
    if (value === null) target.removeAttribute(name);
    else target.setAttribute(name, value);
  }
  morphChildren(target, [...fresh.childNodes]);
}

export function morphChildren(target, children) {
  const identity = (node) => `${node.nodeName} ${keyOf(node)}`;
  const unclaimed = Map.groupBy(target.childNodes, identity);
  const wanted = children.map((fresh) => {
    const old = unclaimed.get(identity(fresh))?.shift();
    if (old) morph(old, fresh);
    return old ?? fresh;
  });
  for (const node of [...unclaimed.values()].flat()) node.remove();
  let next = target.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else target.insertBefore(node, next);
  }
}

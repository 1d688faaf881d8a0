// The only way in which the pages make elements. Strings become text nodes, never markup.

/** `h("a.button", {href}, "text", child)`. The attributes may be left out; falsy children are. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  if (classes.length) element.className = classes.join(" ");
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...nodes(rest));
  return element;
}

/**
 * Give an element these children, keeping the nodes that are already there, so that a live update
 * takes away neither the focus nor a selection. Not for form fields or charts, which hold state.
 */
export function patch(parent, ...children) {
  const wanted = nodes(children);
  wanted.forEach((node, at) => {
    const present = parent.childNodes[at];
    if (!present) parent.append(node);
    else if (present.nodeName !== node.nodeName) present.replaceWith(node);
    else if (node instanceof Element) patchElement(present, node);
    else if (present.data !== node.data) present.data = node.data;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

/** Hand the user a file. */
export function save(name, blob) {
  const address = URL.createObjectURL(blob);
  h("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

function patchElement(present, wanted) {
  for (const name of present.getAttributeNames()) {
    if (name !== "open" && !wanted.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  }
  present.onclick = wanted.onclick;
  patch(present, ...wanted.childNodes);
}

function nodes(children) {
  return children
    .flat(Infinity)
    .filter((child) => child !== false && child !== "" && child != null)
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

// Redrawing what changes every second, without losing the focus, a selection or a click.

import { h } from "./dom.js";

/**
 * Like `fill`, but nodes that are there are kept, with their listeners. An element whose listener
 * depends on data must say which in `data-key`: it is replaced when that changes.
 */
export function patch(element, ...children) {
  patchChildren(element, h("div", {}, ...children));
  return element;
}

function patchChildren(present, wanted) {
  const nodes = [...wanted.childNodes];
  while (present.childNodes.length > nodes.length) present.lastChild.remove();
  nodes.forEach((node, index) => {
    const old = present.childNodes[index];
    if (old) patchNode(old, node);
    else present.append(node);
  });
}

function patchNode(old, node) {
  if (old.isEqualNode(node)) return;
  const isSame = old.nodeName === node.nodeName && old.dataset?.key === node.dataset?.key;
  if (old.nodeName === "BUTTON") {
    // It may be disabled for as long as its action runs.
    if (!isSame || old.textContent !== node.textContent) old.replaceWith(node);
  } else if (!isSame) {
    old.replaceWith(node);
  } else if (old.nodeType === Node.TEXT_NODE) {
    old.data = node.data;
  } else {
    for (const name of old.getAttributeNames()) {
      if (!node.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of node.attributes) old.setAttribute(name, value);
    patchChildren(old, node);
  }
}

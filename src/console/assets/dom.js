// Building the page. Strings only ever become text nodes: nothing here parses HTML.

export const $ = (selector) => document.querySelector(selector);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `el("p.note", "text")`. Children that are null, false or empty are left out. */
export function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...present(children));
  return node;
}

export const set = Object.assign;

export const english = (text) => set(el("span", text), { lang: "en" });

export const link = (href, ...children) => set(el("a", children), { href });

/** Leaves alone what has not changed, so that polling takes away no focus or selection. */
export function fill(parent, ...children) {
  const fresh = [...el("div", children).childNodes];
  fresh.forEach((node, at) => {
    const old = parent.childNodes[at];
    if (!old) parent.append(node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  });
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}

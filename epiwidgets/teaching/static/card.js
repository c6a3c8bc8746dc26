// Shared by every block. Text only ever becomes a text node, so none of it can act as markup.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function button(text, onclick, className = "") {
  return element("button", { type: "button", className: `ew-card-button ${className}`, onclick }, text);
}

function liveRegion(className) {
  return element("div", { className, role: "status" });
}

function uniqueId() {
  return `ew-${Math.random().toString(36).slice(2)}`;
}

// Uses the page's own MathJax, which takes its size from the text around: so wait until the node is laid out.
function typeset(model, node) {
  if (!/\$.+\$/s.test(node.textContent)) return;
  const watcher = new ResizeObserver(() => {
    if (!node.offsetWidth) return;
    watcher.disconnect();
    const typesetter = model.widget_manager?.rendermime?.latexTypesetter;
    if (typesetter) typesetter.typeset(node);
    else window.MathJax?.Hub?.Queue(["Typeset", window.MathJax.Hub, node]);
  });
  watcher.observe(node);
}

function follow(model, trait, draw) {
  model.on(`change:${trait}`, () => draw(model.get(trait)));
  draw(model.get(trait));
}

function card(className, label, ...children) {
  const tag = element("div", { className: "ew-card-label" }, label);
  const node = element("div", { className: `ew-card ${className}` }, ...(label ? [tag] : []), ...children);
  // JupyterLab reads a key as a command for the cell, unless the focused element itself carries this mark.
  node.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = "true"));
  return node;
}

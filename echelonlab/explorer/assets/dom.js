// Building elements. Text always goes in as text nodes, never as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function whole(value) {
  return value.toLocaleString("en-US").replace("-", "−");
}

function money(value) {
  if (value !== 0 && Math.abs(value) < 0.1) return value.toPrecision(3);
  return value.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
}

// The smallest of 1, 2, 5, 10, 20, … and their tenths that is at least `size`.
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * (1 - 1e-12));
}

function rem() {
  return parseFloat(getComputedStyle(document.documentElement).fontSize);
}

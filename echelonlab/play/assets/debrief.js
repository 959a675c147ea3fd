// The debrief's charts.

const { unit, demand, charts } = JSON.parse(byId("data").textContent);

function drawAll() {
  const options = { unit, yTitle: "units", periods: demand.length };
  const customers = { name: "customers", values: demand, kind: "customers-line" };
  drawFigure(byId("demand"), [{ ...customers, kind: "stage-0" }], options);
  for (const [id, { stages, orders, stock }] of Object.entries(charts)) {
    const lines = (paths) => paths.map((values, index) => ({ name: stages[index], values, kind: `stage-${index}` }));
    drawFigure(byId(`${id}-orders`), [customers, ...lines(orders)], options);
    drawFigure(byId(`${id}-stock`), lines(stock), options);
  }
}

// A phone's toolbar changes the height with every scroll, and only the width matters.
let drawnWidth = null;
new ResizeObserver(([{ contentRect }]) => {
  if (contentRect.width !== drawnWidth) drawAll();
  drawnWidth = contentRect.width;
}).observe(document.querySelector("main"));

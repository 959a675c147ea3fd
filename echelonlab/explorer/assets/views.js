// The explorer's charts of its runs, faint ahead of the cursor and solid behind it.

function hatching(id) {
  return svg(
    "pattern",
    { id, width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
    svg("rect", { class: "hatch-ground", width: 6, height: 6 }),
    svg("rect", { class: "hatch-line", width: 1.6, height: 6 }),
  );
}

// One scale for all runs, so that they can be compared by eye.
function positionAxis(replays, stage) {
  const values = replays.flatMap(({ paths }) => {
    const { local, echelon, unseen } = paths[stage];
    return [...local, ...echelon, ...echelon.map((value, place) => value + unseen[place])];
  });
  return axisOver([0, ...values], 1);
}

function drawPositions(element, replay, stage, step, axis) {
  const frame = new Frame(element, axis, { top: 3.1, under: 0.7, xTitle: "period", yTitle: "units" });
  const { em, y } = frame;
  const { demand } = replay.paths[stage];
  const tallest = Math.max(1, ...demand);
  const periodWidth = em * Math.max(1.4, 0.55 + 0.47 * Math.max(whole(tallest).length, String(demand.length).length));
  const span = Math.max(1, Math.min(demand.length, 30, Math.floor((frame.right - frame.left) / periodWidth)));
  const { period, kind } = replay.event(step);
  const first = Math.max(0, Math.min(demand.length - span, period - Math.floor(span * 0.7)));
  const periods = Array.from({ length: span }, (_, place) => first + place);
  const x = scale([first, first + span], [frame.left + 0.3 * em, frame.right]);

  // Each period has three values: before ordering, after it, and after the demand in its middle.
  const { local, echelon, unseen } = replay.paths[stage];
  const corners = (value) =>
    periods.flatMap((t) =>
      [[0, 0], [0, 1], [0.5, 1], [0.5, 2], [1, 2]].map(([time, place]) => [x(t + time), y(value(3 * t + place))]),
    );
  const joined = (value) => [...(first ? [[x(first), y(value(3 * first - 1))]] : []), ...corners(value)];
  const hatch = `hatch-${clipCount++}`;
  const band = [...corners((place) => echelon[place] + unseen[place]), ...corners((place) => echelon[place]).reverse()];
  const lines = () => [
    svg("path", { d: `${pathThrough(band)}Z`, fill: `url(#${hatch})` }),
    svg("path", { class: "curve echelon", d: pathThrough(joined((place) => echelon[place])) }),
    svg("path", { class: "curve local", d: pathThrough(joined((place) => local[place])) }),
  ];

  const done = replay.periodsDone(step);
  const heardUntil = replay.value(step, stage, "heard_until");
  const barBottom = 2.6 * em;
  const bars = periods.map((t) => {
    const height = (demand[t] / tallest) * 1.5 * em;
    const width = Math.min(0.7 * (x(1) - x(0)), 2 * em);
    // Of several stores' demand in one period, some can be seen and some not.
    const isUnseen = t < done && t >= heardUntil && replay.stages[stage].hasOneStore;
    const paint = isUnseen ? { class: "bar-unseen", fill: `url(#${hatch})` } : { class: "bar" };
    return svg(
      "g",
      { class: t < done ? "" : "ahead" },
      svg("rect", { ...paint, x: x(t + 0.5) - width / 2, y: barBottom - height, width, height }),
      label(x(t + 0.5), barBottom - height - 0.2 * em, "middle", whole(demand[t]), "amount"),
    );
  });
  const epochs = periods
    .filter((t) => replay.isOrderDay(stage, t))
    .map((t) => {
      const tip = frame.bottom + 0.15 * em;
      const triangle = [[x(t), tip], [x(t) + 0.33 * em, tip + 0.55 * em], [x(t) - 0.33 * em, tip + 0.55 * em]];
      return svg("path", { class: t <= period ? "epoch-mark" : "epoch-mark ahead", d: `${pathThrough(triangle)}Z` });
    });
  const cursor = x(period + (kind === CUSTOMER_DEMAND ? 0.9 : kind >= RECEIVE_SHIPMENT ? 0.35 : step ? 0.12 : 0));
  element.replaceChildren(
    hatching(hatch),
    ...frame.parts,
    frame.sideTitle(1.7 * em, "demand"),
    ...periods.map((t) => frame.xTick(x(t), String(t))),
    ...frame.upToCursor(cursor, lines),
    ...bars,
    ...epochs,
  );
}

function drawAverageCosts(element, replays, step) {
  const values = replays.flatMap(({ average, exact }) => [...average.map(([, cost]) => cost), exact ?? average[0][1]]);
  const axis = axisOver(values, 1e-12);
  const frame = new Frame(element, axis, { top: 1.2, under: 0, xTitle: "periods played (log scale)", yTitle: "cost" });
  const replayed = replays[0].demand.length;
  const longest = Math.max(2, ...replays.map(({ average }) => average.at(-1)[0]));
  const logarithmic = scale([0, Math.log(longest)], [frame.left + 0.3 * frame.em, frame.right]);
  const x = (count) => logarithmic(Math.log(count));
  const done = replays[0].periodsDone(step);
  const line = (points, run, kind = "") =>
    svg("path", { class: `curve run-${run} ${kind}`, d: pathThrough(points.map(([count, cost]) => [x(count), frame.y(cost)])) });

  const beyond = [];
  if (longest > Math.max(2, replayed)) {
    const [left, width] = [x(replayed), frame.right - x(replayed)];
    beyond.push(
      svg("rect", { class: "beyond", x: left, y: frame.top, width, height: frame.bottom - frame.top }),
      label(frame.right, frame.top - 0.35 * frame.em, "end", "beyond the replay"),
    );
  }
  const counts = longest > 100 ? [1, 10, 100, 1000, 10000] : [1, 2, 5, 10, 20, 50, 100];
  element.replaceChildren(
    ...beyond,
    ...frame.parts,
    ...counts.filter((count) => count <= longest).map((count) => frame.xTick(x(count), whole(count))),
    ...replays.flatMap(({ exact, average }, run) => [
      ...(exact === null ? [] : [line([[1, exact], [longest, exact]], run, "exact")]),
      line(average.slice(replayed - 1), run, "continued"),
      line(average.slice(0, replayed), run, "ahead"),
      line(average.slice(0, done), run),
    ]),
    ...(done ? replays : []).map(({ average }, run) =>
      svg("circle", { class: `dot run-${run}`, cx: x(done), cy: frame.y(average[done - 1][1]), r: 0.28 * frame.em }),
    ),
  );
}

function drawTotalCosts(element, replays, step) {
  const known = replays[0].periodsDone(step);
  const lines = replays.map(({ totals }, run) => ({ values: totals, kind: `run-${run}`, known }));
  drawLines(element, lines, axisOver([0, ...lines.flatMap(({ values }) => values)], 1e-12), { yTitle: "cost" });
}

// What a chart's menu offers. A view has a `title`, and draws one of the `replays` with its key.
function chartViews(replays) {
  const stageLines = (replay, name, known) =>
    replay.paths.map((path, stage) => ({ values: path[name], kind: `stage-${stage}`, known: known(stage) }));
  const stageKey = (replay) => replay.stages.map(({ name }, stage) => keyEntry(`curve stage-${stage}`, name));
  const allOf = (name) => replays.flatMap(({ paths }) => paths.flatMap((path) => path[name]));
  const { demand } = replays[0];
  const orderAxis = axisOver([0, ...demand, ...allOf("orders")], 1);
  const stockAxis = axisOver([0, ...allOf("net_stock")], 1);
  const orders = {
    name: "orders",
    title: () => "Orders of all stages",
    key: (replay) => [keyEntry("curve customers-line", "Customers"), ...stageKey(replay)],
    draw(element, replay, step) {
      const customers = { values: demand, kind: "customers-line", known: replay.periodsDone(step) };
      const lines = stageLines(replay, "orders", (stage) => replay.ordersPlaced(step, stage));
      drawLines(element, [customers, ...lines], orderAxis, { yTitle: "units ordered" });
    },
  };
  const netStock = {
    name: "net-stock",
    title: () => "Net stock of all stages",
    key: stageKey,
    draw(element, replay, step) {
      const lines = stageLines(replay, "net_stock", () => replay.periodsDone(step));
      drawLines(element, lines, stockAxis, { yTitle: "on hand − owed" });
    },
  };
  const positions = replays[0].stages.map((_, stage) => {
    const axis = positionAxis(replays, stage);
    return {
      name: `positions-${stage + 1}`,
      title: (replay) => `Positions of ${replay.stages[stage].name}`,
      key: () => [
        keyEntry("curve local", "local"),
        keyEntry("curve echelon", "echelon"),
        keyEntry("swatch unseen", "unseen demand"),
        keyEntry("triangle", "order day"),
      ],
      draw: (element, replay, step) => drawPositions(element, replay, stage, step, axis),
    };
  });
  const requests = replays[0].stages.flatMap(({ isShared }, stage) => {
    if (!isShared) return [];
    const axis = axisOver([0, ...replays.flatMap(({ paths }) => [...paths[stage].asked, ...paths[stage].demand])], 1);
    return {
      name: `asked-${stage + 1}`,
      title: (replay) => `Orders that reach ${replay.stages[stage].name}`,
      key: () => [keyEntry("curve customers-line", "its stores' customers"), keyEntry("curve run-0", "orders")],
      draw(element, replay, step) {
        const { demand, asked } = replay.paths[stage];
        const customers = { values: demand, kind: "customers-line", known: replay.periodsDone(step) };
        // A stage receives its orders one step before it places its own.
        const arriving = { values: asked, kind: "run-0", known: replay.ordersPlaced(step + 1, stage) };
        drawLines(element, [customers, arriving], axis, { yTitle: "units" });
      },
    };
  });
  return [orders, netStock, ...requests, ...positions];
}

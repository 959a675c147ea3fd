// The charts. They are drawn at their size on screen, faint ahead of the cursor and solid behind it.

function scale([low, high], [start, end]) {
  return (value) => start + ((value - low) / (high - low)) * (end - start);
}

// A range a little wider than the values, with the round ticks inside it.
function axisOver(values, smallestStep) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(0.06 * (most - least), 0.02 * Math.abs(most)) || 1;
  const [low, high] = [least - margin, most + margin];
  const step = Math.max(smallestStep, roundStep((high - low) / 5));
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, place) => (first + place) * step);
  return { low, high, ticks };
}

function tickLabel(value) {
  const notation = Math.abs(value) >= 1e6 ? "compact" : "standard";
  return value.toLocaleString("en-US", { notation, maximumSignificantDigits: 7 }).replace("-", "−");
}

function pathThrough(points) {
  return points.map(([x, y], place) => `${place ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
}

function label(x, y, anchor, text, kind = "") {
  return svg("text", { x, y, "text-anchor": anchor, class: kind }, text);
}

let clipCount = 0;

function clipped(left, right, height, ...marks) {
  const id = `clip-${clipCount++}`;
  const area = svg("rect", { x: left, y: 0, width: Math.max(0, right - left), height });
  return svg("g", {}, svg("clipPath", { id }, area), svg("g", { "clip-path": `url(#${id})` }, ...marks));
}

// The plot area inside an element, with its horizontal grid lines and both axis titles.
class Frame {
  constructor(element, { low, high, ticks }, { top, under, xTitle, yTitle }) {
    const { width, height } = element.getBoundingClientRect();
    const em = rem();
    const labelWidth = 0.48 * em * Math.max(...ticks.map((tick) => tickLabel(tick).length));
    Object.assign(this, { em, height, left: 1.7 * em + labelWidth, top: top * em });
    this.right = Math.max(this.left + 2 * em, width - 1.5 * em);
    this.bottom = Math.max(this.top + em, height - (2.1 + under) * em);
    this.y = scale([low, high], [this.bottom, this.top]);
    this.parts = [
      ...ticks.flatMap((tick) => [
        svg("line", { class: "grid", x1: this.left, x2: this.right, y1: this.y(tick), y2: this.y(tick) }),
        label(this.left - 0.35 * em, this.y(tick) + 0.27 * em, "end", tickLabel(tick)),
      ]),
      label((this.left + this.right) / 2, height - 0.25 * em, "middle", xTitle),
      this.sideTitle((this.top + this.bottom) / 2, yTitle),
    ];
  }

  sideTitle(y, text) {
    return svg("text", { transform: `translate(${0.8 * this.em} ${y}) rotate(-90)`, "text-anchor": "middle" }, text);
  }

  xTick(x, text) {
    return label(x, this.height - 1.2 * this.em, "middle", text);
  }

  // `marks` makes the marks afresh each time: once for the faint copy, once for the solid one.
  upToCursor(cursor, marks) {
    return [
      svg("g", { class: "ahead" }, ...marks()),
      clipped(0, cursor + 1.5, this.height, ...marks()),
      svg("line", { class: "cursor", x1: cursor, x2: cursor, y1: this.top - 0.6 * this.em, y2: this.bottom }),
    ];
  }
}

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
  const frame = new Frame(element, axis, { top: 3.3, under: 0.8, xTitle: "period", yTitle: "units" });
  const { em, y } = frame;
  const { demand } = replay;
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
    svg("path", { class: "echelon", d: pathThrough(joined((place) => echelon[place])) }),
    svg("path", { class: "local", d: pathThrough(joined((place) => local[place])) }),
  ];

  const done = replay.periodsDone(step);
  const heardUntil = replay.value(step, stage, "heard_until");
  const barBottom = 2.8 * em;
  const bars = periods.map((t) => {
    const height = (demand[t] / tallest) * 1.7 * em;
    const width = Math.min(0.7 * (x(1) - x(0)), 2 * em);
    const isUnseen = t < done && t >= heardUntil;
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
    frame.sideTitle(1.9 * em, "demand"),
    ...periods.map((t) => frame.xTick(x(t), String(t))),
    ...frame.upToCursor(cursor, lines),
    ...bars,
    ...epochs,
  );
}

function drawCosts(element, replays, step) {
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

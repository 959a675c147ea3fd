// The cursor, its controls, and the layout.

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

const data = JSON.parse(byId("data").textContent);
const replays = data.runs.map((run) => new Replay(run, data.fields, data.demand));
const [lead] = replays;
const unit = unitSize(replays);
const views = all(".run").map((section, run) => new ChainView(section, replays[run], unit, chartStage));
let step = 0;
let charted = lead.stages.length - 1;
let timer = null;

function draw() {
  const { period, kind } = lead.event(step);
  const phase = kind === null ? -1 : Math.floor(kind / 2);
  byId("period").textContent = period;
  all("#phases li").forEach((item, place) => item.classList.toggle("now", place === phase));
  byId("scrub").value = step;
  byId("scrub").setAttribute("aria-valuetext", `step ${step} of ${lead.lastStep}, period ${period}`);
  for (const view of views) view.show(step);
  const done = lead.periodsDone(step);
  all(".average").forEach((cell, run) => (cell.textContent = done ? money(replays[run].average[done - 1][1]) : "–"));
  const axis = positionAxis(replays, charted);
  all(".positions .chart").forEach((chart, run) => drawPositions(chart, replays[run], charted, step, axis));
  drawCosts(document.querySelector("#costs .chart"), replays, step);
}

function chartStage(stage) {
  charted = stage;
  for (const menu of all(".charted")) menu.value = stage;
  draw();
}

function goTo(target) {
  step = Math.max(0, Math.min(lead.lastStep, target));
  draw();
}

function neighbour(direction) {
  let target = step + direction;
  const isSkipped = () => target > 0 && target < lead.lastStep && replays.every((replay) => replay.isIdle(target));
  while (byId("skip").checked && isSkipped()) target += direction;
  return target;
}

function setPlaying(playing) {
  clearInterval(timer);
  timer = playing ? setInterval(advance, Number(byId("speed").value)) : null;
  byId("play").textContent = playing ? "Pause" : "Play";
  // A screen reader could not keep up with a run.
  for (const story of all(".story")) story.setAttribute("aria-live", playing ? "off" : "polite");
}

function advance() {
  goTo(neighbour(1));
  if (step === lead.lastStep) setPlaying(false);
}

function togglePlaying() {
  if (timer !== null) return setPlaying(false);
  if (step === lead.lastStep) step = 0;
  setPlaying(true);
  advance();
}

function jump(target) {
  setPlaying(false);
  goTo(target);
}

function move(direction, byPeriod) {
  jump(byPeriod ? step + direction * lead.stepsPerPeriod : neighbour(direction));
}

function onKey(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const direction = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 }[event.key];
  if (direction) move(direction, event.shiftKey);
  else if (event.key === "Home") jump(0);
  else if (event.key === "End") jump(lead.lastStep);
  else if (event.key === " " && !event.target.matches("button, select, [type=checkbox]")) togglePlaying();
  else return;
  event.preventDefault();
}

// Makes the panels as tall as their longest text, so that nothing jumps while the page plays.
function reserveRoom(selector, fill) {
  const panels = all(selector);
  for (const panel of panels) Object.assign(panel.style, { minHeight: "", height: "fit-content" });
  views.forEach(fill);
  const tallest = Math.max(...panels.map((panel) => panel.offsetHeight));
  for (const panel of panels) Object.assign(panel.style, { minHeight: `${tallest}px`, height: "" });
}

// Charts go beside one chain, or two chains beside each other, if there is room. A chain without room
// to run from left to right runs from top to bottom.
function arrange() {
  const main = document.querySelector("main");
  const width = main.clientWidth / rem();
  const needed = Math.max(...views.map((view) => view.neededWidth)) + 2;
  const isPair = views.length > 1;
  main.className = isPair ? (width >= 2 * Math.max(needed, 28) ? "pair" : "") : width >= Math.max(needed, 36) + 25 ? "beside" : "";
  for (const view of views) view.fit(width, width < needed);
  reserveRoom(".run .title", () => {});
  reserveRoom(".story", (view) => view.showStory(view.replay.wordiestStep()));
  reserveRoom(".epoch", (view) => view.showEpoch(view.replay.wordiestEpochStep()));
  draw();
}

function listen() {
  byId("scrub").addEventListener("input", (event) => jump(Number(event.target.value)));
  byId("speed").addEventListener("change", () => setPlaying(timer !== null));
  const clicks = {
    play: togglePlaying,
    back: () => move(-1, false),
    forward: () => move(1, false),
    "period-back": () => move(-1, true),
    "period-forward": () => move(1, true),
  };
  for (const [id, action] of Object.entries(clicks)) {
    byId(id).addEventListener("click", action);
    // A click leaves the focus where it was, so that Space goes on meaning play or pause.
    byId(id).addEventListener("mousedown", (event) => event.preventDefault());
  }
  for (const menu of all(".charted")) menu.addEventListener("change", () => chartStage(Number(menu.value)));
  document.addEventListener("keydown", onKey);
  window.addEventListener("resize", arrange);
}

all(".charted").forEach((menu, run) => {
  const title = ({ name }, index) => (name === `Stage ${index + 1}` ? name : `Stage ${index + 1}: ${name}`);
  menu.append(...replays[run].stages.map((stage, index) => html("option", { value: index }, title(stage, index))));
  menu.value = charted;
});
const exactCosts = replays.map(({ exact }) => exact).filter((exact) => exact !== null);
all(".exact-cost").forEach((cell, place) => (cell.textContent = money(exactCosts[place])));
for (const size of all(".unit-size")) size.textContent = unit === 1 ? "1 unit" : `up to ${whole(unit)} units`;
byId("scrub").max = lead.lastStep;
listen();
arrange();

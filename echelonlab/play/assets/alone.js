// Playing alone: pick a stage, or go on with a game.

const key = hostKey();
let ticket;

async function play(side, stage) {
  const answer = await ask("/api/host/play", { key, body: { side, stage, ticket } });
  if (answer.error) byId("message").textContent = answer.error;
  else leaveFor(`/seat#${answer.key}`);
}

function button(words, action, kind = "") {
  return Object.assign(html("button", { type: "button", class: kind }, ...words), { onclick: action });
}

function sideCard({ label, stages }, side, sides) {
  const place = (index) => (index === 0 ? "serves the customers" : `supplies ${stages[index - 1]}`);
  return html(
    "section",
    { class: "card" },
    html("h2", {}, sides.length > 1 ? `Pick your stage in ${label}` : "Pick your stage"),
    ...stages.map((stage, index) => button([html("b", {}, stage), " ", html("small", {}, place(index))], () => play(side, index + 1), "choice")),
  );
}

function returnButton(team, unit) {
  const { stage, player } = team.seats.find((seat) => seat.player);
  const go = async () => leaveFor((await ask("/api/host/link", { key, body: { player } })).link);
  return button([`Go on as ${stage}, in ${unit} ${team.period + 1}`], go, "primary");
}

addEventListener("pageshow", async () => {
  ticket = newTicket();
  const view = await ask("/api/host", { key });
  byId("message").textContent = view.error ? "Open the whole link that `echelonlab play` printed." : "";
  if (view.error) return reloadOnceAccepted("/api/host", key);
  const games = view.teams.filter((team) => !team.finished).map((team) => returnButton(team, view.unit));
  if (view.debrief) games.push(html("a", { class: "button", href: view.debrief }, "See the debrief"));
  byId("games").replaceChildren(...games);
  byId("earlier").hidden = !games.length;
  byId("sides").replaceChildren(...view.sides.map(sideCard));
});

// The teacher's page.

const key = hostKey();
let view = null;
let actions = 0;

async function act(action, body) {
  actions += 1;
  const answer = await ask(`/api/host/${action}`, { key, body });
  actions += 1;
  byId("message").textContent = answer.error ?? "";
  if (!answer.error) show(answer);
}

// The second click of a double click could land on the button that has taken the first one's place.
const once = (action) => (event) => event.detail > 1 || action();

function button(id, words, about, action) {
  return Object.assign(html("button", { id, type: "button", class: "small", "aria-label": `${words}: ${about}` }, words), { onclick: once(action) });
}

// Rebuilds only what has changed, so that a click or the keyboard's focus is not lost.
function fill(parent, items, build) {
  const focused = document.activeElement.id;
  items.forEach((item, place) => {
    const look = JSON.stringify([view.phase, item], (name, value) => (name === "waited" ? value !== null : value));
    const old = parent.children[place];
    if (old?.look === look) return;
    const fresh = Object.assign(build(item), { look });
    if (old) old.replaceWith(fresh);
    else parent.append(fresh);
  });
  while (parent.children.length > items.length) parent.lastChild.remove();
  if (focused && document.activeElement.id !== focused) byId(focused)?.focus({ preventScroll: true });
}

function handOver(seat, team) {
  const isLast = !seat.bot && team.seats.filter((each) => each.player && !each.bot).length === 1;
  if (isLast && !confirm(`${seat.name} is the last player of team ${team.number}, so bots will finish its game at once.`)) return;
  act("seat", { player: seat.player, bot: !seat.bot });
}

function seatRow(seat, team) {
  const { player, name, stage } = seat;
  if (!player) return html("li", {}, html("small", {}, stage), html("span", { class: "grey" }, view.phase === "lobby" ? "free: a bot will play" : "bot"));
  const buttons = [];
  if (view.phase === "lobby") buttons.push(button(`remove-${player}`, "Remove", name, () => act("remove", { player })));
  else if (view.phase !== "over" && !team.finished) buttons.push(button(`bot-${player}`, seat.bot ? "Hand back" : "To bot", name, () => handOver(seat, team)));
  if (view.phase !== "over") buttons.push(button(`link-${player}`, "Link", name, () => showSeatLink(seat)));
  const marks = [seat.bot && "bot plays", !seat.present && view.phase !== "over" && "offline"].filter(Boolean).join(", ");
  return html(
    "li",
    { class: seat.waited === null ? "" : "awaited" },
    html("small", {}, stage),
    html("span", {}, html("bdi", {}, name), " ", html("small", {}, marks), " ", html("small", { id: `waited-${player}`, class: "waited" })),
    html("span", { class: "buttons" }, ...buttons),
  );
}

function teamCard(team) {
  const where = team.finished ? "finished" : team.period === null ? "" : `${view.unit} ${team.period + 1}`;
  return html(
    "section",
    { class: "card" },
    html("h2", {}, `Team ${team.number} `, html("small", {}, [where, view.sides.length > 1 && view.sides[team.side].label].filter(Boolean).join(" · "))),
    html("ul", { class: "rows" }, ...team.seats.map((seat) => seatRow(seat, team))),
  );
}

function latecomerRow({ player, name, wanted, hasRoom }) {
  const buttons = [button(`seat-${player}`, "Give a seat", name, () => act("seat", { player, bot: false })), button(`remove-${player}`, "Remove", name, () => act("remove", { player }))];
  const wish = wanted === null ? "" : `asks for team ${wanted}${hasRoom ? "" : ", which has no free seat, and will get another"}`;
  return html("li", {}, html("span", {}, html("bdi", {}, name), " ", html("small", {}, wish)), html("span", { class: "buttons" }, ...buttons));
}

// What a refusal of the teacher's can turn on: the phase, and who sits where.
const seating = (shown) => JSON.stringify(shown, (name, value) => (["waited", "present", "period"].includes(name) ? undefined : value));

function show(next) {
  const before = view;
  view = next;
  if (seating(before) !== seating(view)) byId("message").textContent = "";
  const { phase, teams } = view;
  const seats = teams.flatMap((team) => team.seats).filter((seat) => seat.player);
  const size = `${counted(seats.length, "player")} in ${counted(teams.length, "team")}`;
  const done = `${teams.filter((team) => team.finished).length} finished`;
  const status = { lobby: `${size} so far`, playing: `${size}, ${done}`, paused: `Paused: ${size}, ${done}`, over: `The game is over: ${size}` }[phase];
  if (byId("status").textContent !== status) byId("status").textContent = status;
  byId("start").hidden = phase !== "lobby";
  byId("pause").hidden = byId("end").hidden = !["playing", "paused"].includes(phase);
  byId("pause").textContent = phase === "paused" ? "Resume" : "Pause";
  Object.assign(byId("debrief"), { hidden: phase !== "over", href: view.debrief ?? "" });
  byId("joining").hidden = phase === "over";
  if (before?.phase !== phase) byId("joining").open = phase === "lobby";
  if (String(before?.origins) !== String(view.origins)) showOrigins();
  byId("late").hidden = !view.latecomers.length || phase === "over";
  fill(byId("latecomers"), view.latecomers, latecomerRow);
  fill(byId("teams"), teams, teamCard);
  for (const { player, waited } of seats) {
    byId(`waited-${player}`).textContent = waited === null ? "" : `to order, ${waited < 100 ? `${waited} s` : `${Math.round(waited / 60)} min`}`;
  }
}

// A teacher who came by a name or through a proxy knows the best address.
function showOrigins() {
  const isLocal = /^(localhost|127\.|\[::1\])/.test(location.hostname);
  const origins = [...new Set([...(isLocal ? [] : [location.origin]), ...view.origins])];
  byId("loopback").hidden = origins.length > 0;
  byId("addresses").hidden = origins.length < 2;
  byId("origin").replaceChildren(...(origins.length ? origins : [location.origin]).map((origin) => html("option", {}, origin)));
  showInvitation();
}

async function showInvitation() {
  const origin = byId("origin").value;
  const { link, qr } = await ask("/api/host/link", { key, body: { origin } });
  Object.assign(byId("link"), { href: link, textContent: origin });
  byId("code").textContent = view.code;
  byId("qr").src = qr;
}

async function showSeatLink({ player, name }) {
  const { link, qr, error } = await ask("/api/host/link", { key, body: { origin: byId("origin").value, player } });
  if (error) return;
  byId("seat-title").textContent = `The seat of ${name}`;
  Object.assign(byId("seat-address"), { href: link, textContent: link });
  byId("seat-qr").src = qr;
  byId("seat-link").showModal();
}

byId("origin").onchange = showInvitation;
byId("start").onclick = once(() => act("phase", { phase: "playing" }));
byId("pause").onclick = once(() => act("phase", { phase: view.phase === "paused" ? "playing" : "paused" }));
byId("end").onclick = once(() => confirm("End the game for every team, and open the debrief? It cannot go on after that.") && act("phase", { phase: "ended" }));

(async () => {
  for (;;) {
    const actionsBefore = actions;
    const answer = await ask("/api/host", { key });
    if (answer.error) {
      byId("message").textContent = "Open the teacher's whole link, as `echelonlab play` printed it.";
      return reloadOnceAccepted("/api/host", key);
    }
    // An answer from before the teacher's last action would undo it on the screen.
    if (actions === actionsBefore) show(answer);
    await sleep(700);
  }
})();

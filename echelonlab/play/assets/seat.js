// A player's page. It shows whatever the server last said, and sends an order until that is answered.

const key = location.hash.slice(1);
const unsent = `order ${key}`;
let view = null;
let isSending = false;
let answeredPeriod = null;
let isTypingError = false;

function show(next) {
  const before = view;
  view = next;
  const { state, now, unit, period, chain, index, history } = view;
  const isNewPeriod = before?.period !== period;
  document.body.dataset.state = state;
  byId("when").textContent = now
    ? `${capital(unit)} ${period + 1}${view.periods ? ` of ${view.periods}` : ""}${now.day ? `, ${now.day}` : ""}`
    : view.title;
  byId("who").textContent = [view.inClass && view.name, chain?.[index].stage, view.inClass && view.team && `Team ${view.team}`].filter(Boolean).join(" · ");
  byId("status").textContent = statusOf(view);
  byId("facts").hidden = byId("order").hidden = !now;
  if (JSON.stringify([before?.now, before?.period]) !== JSON.stringify([now, period])) {
    byId("news").replaceChildren(...(now ? newsOf(view) : []));
    byId("facts").replaceChildren(...(now ? factsOf(view) : []));
  }
  if (before && isNewPeriod) byId("quantity").value = "";
  if (before && (isNewPeriod || before.state !== state)) {
    // A refusal can come just ahead of the news that caused it, and then still says why the order was not placed.
    const isItsCause = !isTypingError && ["paused", "bot", "over"].includes(state) && ["order", state].includes(before.state);
    if (!isItsCause) byId("message").textContent = "";
  }
  showForm();
  if (state === "order" && before?.state !== "order" && document.activeElement === document.body && matchMedia("(hover: hover)").matches) {
    byId("quantity").focus({ preventScroll: true });
  }

  byId("after").hidden = state !== "over";
  if (view.debrief) byId("debrief").href = view.debrief;
  if (state === "over") byId("debrief").focus();
  byId("team").hidden = byId("rules").hidden = !chain;
  byId("chain").replaceChildren(...(chain ?? []).map(seatOf));
  if (!byId("briefing").children.length) byId("briefing").append(...(view.briefing ?? []).map((text) => html("p", {}, text)));
  byId("past").hidden = !history?.cost.length;
  if (isNewPeriod) showPast();
}

function seatOf({ stage, player, awaited }, place) {
  const isOrdering = awaited && ["order", "wait", "bot"].includes(view.state);
  const who = player ?? (view.state === "lobby" ? "free" : "bot");
  return html("li", { class: `${place === view.index ? "own" : ""} ${isOrdering ? "awaited" : ""}` }, html("b", {}, stage), html("bdi", {}, who), html("small", {}, isOrdering ? "to order" : ""));
}

function showPast() {
  if (byId("past").hidden) return;
  const { history, unit } = view;
  const options = { unit, yTitle: "units", periods: Math.max(10, history.cost.length) };
  const orders = [
    ...(history.customers ? [{ name: "customers", values: history.customers, kind: "customers-line" }] : []),
    { name: "asked of you", values: history.asked, kind: "stage-1" },
    { name: view.byBot.length ? "your orders, or a bot's" : "your orders", values: history.ordered, kind: "stage-0" },
  ];
  drawFigure(byId("orders"), orders, options);
  drawFigure(byId("stock"), [{ name: `at the end of each ${unit}`, values: history.stock, kind: "stage-0" }], options);
  byId("cost").textContent = `your stage has cost ${money(history.cost.reduce((sum, cost) => sum + cost, 0))}`;
  byId("record").replaceChildren(...recordOf(view));
}

const mayOrder = () => view?.state === "order" && !isSending && answeredPeriod !== view.period;

// The field is never disabled, so it keeps the focus, and a phone its keyboard, from one order to the next.
function showForm() {
  byId("order").classList.toggle("idle", !mayOrder());
  byId("send").setAttribute("aria-disabled", !mayOrder());
}

async function send(order) {
  isSending = true;
  remember(unsent, order);
  showForm();
  const answer = await ask("/api/order", { key, body: order, whileLost: "No connection. Your order is kept, and will be sent." });
  remember(unsent, null);
  isSending = false;
  if (!answer.error) answeredPeriod = order.period;
  if (!answer.error && view?.period === order.period) byId("quantity").value = "";
  if (!answer.error && view?.period === order.period && view.state === "order") byId("status").textContent = "Your order is placed.";
  byId("message").textContent = answer.error ?? "";
  isTypingError = answer.status === 400;
  showForm();
}

byId("order").addEventListener("submit", (event) => {
  event.preventDefault();
  if (mayOrder()) send({ period: view.period, quantity: byId("quantity").value });
});
byId("quantity").addEventListener("input", () => (byId("message").textContent = ""));
// The second click of a double click may land in the next period.
byId("send").addEventListener("click", (event) => event.detail > 1 && !byId("quantity").value && event.preventDefault());
byId("send").addEventListener("mousedown", (event) => event.preventDefault());
addEventListener("resize", showPast);

// A hidden page does not ask: a browser has only six connections to one server, for all its tabs.
async function follow() {
  for (;;) {
    while (document.hidden) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    const hiding = new AbortController();
    document.addEventListener("visibilitychange", () => hiding.abort(), { signal: hiding.signal });
    const answer = await ask(`/api/seat?after=${view?.version ?? ""}`, { key, signal: hiding.signal });
    hiding.abort();
    if (answer?.error) return answer.error;
    if (answer && answer.version !== view?.version) show(answer);
  }
}

if (remembered(unsent)) send(remembered(unsent));
follow().then((error) => {
  for (const id of ["news", "facts", "status", "order", "team", "rules", "past"]) byId(id).hidden = true;
  byId("message").textContent = error;
  byId("rejoin").hidden = false;
  reloadOnceAccepted("/api/seat", key);
});

// What the game's pages share: asking the server, remembering, and charts.

const byId = (id) => document.getElementById(id);
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const counted = (count, one) => `${whole(count)} ${one}${count === 1 ? "" : "s"}`;

// A browser may refuse storage. The game then still works, and only remembers less.
// `where` is localStorage for the device, or sessionStorage for this tab.
function remembered(name, where = "localStorage") {
  try {
    return JSON.parse(window[where].getItem(`echelonlab ${name}`));
  } catch {
    return null;
  }
}

function remember(name, value, where = "localStorage") {
  try {
    if (value === null) window[where].removeItem(`echelonlab ${name}`);
    else window[where].setItem(`echelonlab ${name}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

function newTicket() {
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(16).padStart(8, "0")).join("");
}

// The host's key leaves the address bar, which may be on the classroom's wall.
function hostKey() {
  const given = location.hash.slice(1);
  if (given && remember("host", given)) history.replaceState(null, "", location.pathname);
  return given || remembered("host") || "";
}

// A double click must not cut off the page that its first click began to load.
let isLeaving = false;
addEventListener("pageshow", () => (isLeaving = false));

function leaveFor(link) {
  if (!isLeaving) location.assign(link);
  isLeaving = true;
}

// A link that differs only after the # would otherwise not be opened.
addEventListener("hashchange", () => location.reload());

// Asks until the server gives an answer, or a refusal as { error, status }. Every request is safe to repeat.
// `whileLost` is shown meanwhile. `signal` gives up, with null.
async function ask(path, { key = "", body, signal, whileLost = "No connection. Trying again…" } = {}) {
  for (let pause = 250; !signal?.aborted; pause = Math.min(2 * pause, 2000)) {
    const attempt = new AbortController();
    const stop = () => attempt.abort();
    const timer = setTimeout(stop, 12000);
    signal?.addEventListener("abort", stop);
    let trouble = whileLost;
    try {
      const response = await fetch(path, {
        method: body ? "POST" : "GET",
        headers: { Authorization: `Bearer ${encodeURIComponent(key)}`, "Content-Type": "application/json" },
        body: body && JSON.stringify(body),
        signal: attempt.signal,
      });
      const answer = await response.json();
      if (response.status < 500 && ![408, 429].includes(response.status)) {
        byId("connection").hidden = true;
        return answer.error ? { ...answer, status: response.status } : answer;
      }
      trouble = `${answer.error} Trying again…`;
    } catch {
      if (signal?.aborted) break;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", stop);
    }
    Object.assign(byId("connection"), { hidden: false, textContent: trouble });
    await sleep(pause);
  }
  return null;
}

// A link that was refused works again once its game is reopened, and the page then starts afresh.
async function reloadOnceAccepted(path, key) {
  do await sleep(5000);
  while ((await ask(path, { key })).error);
  location.reload();
}

// Fills a <figure> that holds a key and a chart. A line is { name, values, kind }.
function drawFigure(figure, lines, { unit, yTitle, periods }) {
  figure.querySelector(".key").replaceChildren(...lines.map((line) => keyEntry(`curve ${line.kind}`, line.name)));
  drawLines(figure.querySelector(".chart"), lines, axisOver([0, ...lines.flatMap((line) => line.values)], 1), { xTitle: unit, yTitle, periods, first: 1 });
}

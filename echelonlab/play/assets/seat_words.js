// A player's screen in words. The numbers are the server's; nothing is worked out here.

function newsOf({ now, unit, index, chain }) {
  const span = (periods) => (periods === 1 ? `Last ${unit}` : `In the last ${counted(periods, unit)}`).replace("Last day", "Yesterday");
  const customers = (units, periods) => (periods ? [`${span(periods)} customers asked for `, html("b", {}, whole(units)), ". "] : []);
  if (index === 0) return now.askedPeriods ? customers(now.asked, now.askedPeriods) : ["No customer has come yet."];
  const below = chain[index - 1].stage;
  const parts = now.incoming === null ? [`${below} has yet to order. `] : [`${below} now asks you for `, html("b", {}, whole(now.incoming)), ". "];
  if (now.askedPeriods > 1) parts.push(`That makes ${whole(now.asked)} in the last ${counted(now.askedPeriods, unit)}. `);
  return [...parts, ...customers(now.customers, now.customerPeriods)];
}

function ledger(title, total, rows, kind = "") {
  const line = ([words, units]) => html("li", {}, html("span", {}, words), html("span", {}, units));
  return html("div", { class: `fact ${kind}` }, html("h2", {}, title), html("p", { class: "big" }, whole(total)), html("ul", {}, ...rows.map(line)));
}

function factsOf({ now, unit, index, chain, history }) {
  const today = unit === "day" ? "today" : `this ${unit}`;
  const stock = [["On your shelf", whole(now.onHand)]];
  if (index) stock.push([`Due ${today}`, `${now.delivery ? "+" : ""}${whole(now.delivery)}`]);
  if (!history.lost) stock.push([index ? "You owe in all" : "You owe", whole(-now.owed || 0)]);

  const due = (later) => [`Due ${today}`, unit === "day" ? "Due tomorrow" : `Due next ${unit}`][later] ?? `Due in ${later} ${unit}s`;
  const road = now.arriving.map((units, later) => [due(later), units]).slice(index ? 1 : 0);
  const shipped = road.reduce((sum, [, units]) => sum + units, 0);
  const coming = road.filter(([, units]) => units);
  const line = [...(coming.length > 4 ? [["On the road", shipped]] : coming), ["Not yet shipped", now.supplyLine - shipped]];

  const facts = [
    ledger("Net stock", now.netStock, stock, now.netStock < 0 ? "lacking" : ""),
    ledger("Still on order", now.supplyLine, line.map(([words, units]) => [words, whole(units)])),
  ];
  if ("echelonPosition" in now) {
    facts.push(ledger("Echelon position", now.echelonPosition, [["Your orders, and all stock from you down, less what customers wait for", ""]], "wide"));
  }
  if (now.wholeChain) {
    const row = ({ stock, arriving }, place) => html("li", {}, html("span", {}, chain[place].stage), html("span", {}, `${whole(stock)} in stock; due ${arriving.map(whole).join(", then ")}`));
    facts.push(html("div", { class: "fact wide" }, html("h2", {}, "The whole chain"), html("ul", {}, ...now.wholeChain.map(row))));
  }
  return facts;
}

function statusOf({ state, now, unit, chain, period, byBot, wanted }) {
  if (state === "order") return "usualOrder" in now ? `Warm-up: the usual order is ${whole(now.usualOrder)}.` : "How many do you order?";
  if (state === "wait") {
    const awaited = chain.filter((seat) => seat.awaited).map((seat) => seat.player).join(", ");
    const who = byBot.includes(period) ? `For this ${unit} a bot had already` : "You";
    const own = now.placed !== null ? `${who} ordered ${whole(now.placed)}. ` : now.nextOrder > period ? `You next order in ${unit} ${now.nextOrder + 1}. ` : "";
    return `${own}Waiting for ${awaited}.`;
  }
  return {
    unseated: `The game has started. Wait for the teacher to give you a seat${wanted ? ` in team ${wanted}` : ""}.`,
    lobby: "You have a seat. Read how it works, until the teacher starts the game.",
    paused: "The teacher has paused the game.",
    bot: "A bot is playing your seat. The teacher can hand it back.",
    finished: "Your team has finished. The debrief opens when all teams have.",
    over: "The game is over.",
  }[state];
}

function recordOf({ history, unit, byBot }) {
  const titles = { customers: "Customers", asked: "Asked", lost: "Lost", received: "Arrived", ordered: "Ordered", stock: "Net stock", cost: "Cost" };
  const names = Object.keys(titles).filter((name) => name in history);
  const cell = (name, period) => html("td", {}, ...(name === "ordered" && byBot.includes(period) ? [html("small", {}, "bot ")] : []), (name === "cost" ? money : whole)(history[name][period]));
  const row = (period) => html("tr", {}, html("th", { scope: "row" }, period + 1), ...names.map((name) => cell(name, period)));
  return [
    html("thead", {}, html("tr", {}, ...[capital(unit), ...names.map((name) => titles[name])].map((title) => html("th", { scope: "col" }, title)))),
    html("tbody", {}, ...history.cost.map((_, period) => row(period)).reverse()),
  ];
}

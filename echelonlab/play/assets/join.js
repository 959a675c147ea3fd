// Joining a class. The ticket stays on the device, so joining twice under one name finds the same seat.

const ticket = remembered("ticket") ?? newTicket();
remember("ticket", ticket);
byId("code").value = location.hash.slice(1) || (remembered("code", "sessionStorage") ?? "");
byId(byId("code").value ? "name" : "code").focus();

// In a rehearsal each tab has a seat of its own.
const ownSeat = () => remembered("seat", "sessionStorage") ?? remembered("seat");

byId("join").addEventListener("input", () => (byId("message").textContent = ""));
byId("join").addEventListener("submit", async (event) => {
  event.preventDefault();
  const [code, name, team] = ["code", "name", "team"].map((id) => byId(id).value.trim());
  const seat = event.submitter === byId("another") ? null : ownSeat();
  const answer = await ask("/api/join", { body: { code, name, team: team || null, ticket, seat } });
  byId("message").textContent = answer.error ?? "";
  if (answer.error) return;
  for (const where of ["localStorage", "sessionStorage"]) remember("seat", answer.key, where);
  remember("code", code, "sessionStorage");
  leaveFor(`/seat#${answer.key}`);
});

// Whoever comes back here most likely wants to correct their name or team, and not a second seat.
addEventListener("pageshow", async () => {
  const key = ownSeat();
  const view = key && (await ask("/api/seat", { key }));
  const hasSeat = Boolean(view) && !view.error;
  byId("return").hidden = byId("another").hidden = !hasSeat;
  byId("send").textContent = hasSeat ? "Correct my name or team" : "Join";
  if (hasSeat) Object.assign(byId("seat"), { href: `/seat#${key}`, textContent: `Go on as ${view.name}` });
});

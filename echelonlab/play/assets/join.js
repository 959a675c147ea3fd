// Joining a class. The ticket stays on the device, so joining twice under one name finds the same seat.

const ticket = remembered("ticket") ?? newTicket();
remember("ticket", ticket);
byId("code").value = location.hash.slice(1);
byId(byId("code").value ? "name" : "code").focus();

byId("join").addEventListener("submit", async (event) => {
  event.preventDefault();
  const [code, name, team] = ["code", "name", "team"].map((id) => byId(id).value.trim());
  const answer = await ask("/api/join", { body: { code, name, team: team || null, ticket } });
  byId("message").textContent = answer.error ?? "";
  if (answer.error) return;
  remember("seat", answer.key);
  leaveFor(`/seat#${answer.key}`);
});

async function offerReturn(key) {
  const view = await ask("/api/seat", { key });
  if (view.error) return remember("seat", null);
  Object.assign(byId("seat"), { href: `/seat#${key}`, textContent: `Go on as ${view.name}` });
  byId("return").hidden = false;
}

if (remembered("seat")) offerReturn(remembered("seat"));

// Sends each order once, and shows what becomes of it.

import { button, byId, element, fill, icon, iconButton } from "./dom.js";
import { sentence } from "./units.js";

// Seconds: an answer is waited for, a plain acceptance is shown, and a question stays open.
const PATIENCE = 40;
const SHOWN = 4;
const OPEN = 30;
const MOST_SHOWN = 2;

const newId = () => `page-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(16)}`;

/** The answer. It `isUnknown` if the order may have been carried out all the same. */
export async function ask(link, order) {
  if (!(link.isConnected || order.pause)) return { reason: "there is no link to the vehicle, so it was not sent" };
  try {
    const response = await link.request("orders", { body: { id: newId(), ...order }, seconds: PATIENCE });
    return { ...(await response.json()), isUnknown: response.status === 504 };
  } catch {
    return { reason: "the link failed, and it will not be sent again; look at what the vehicle does", isUnknown: true };
  }
}

function show(slip, state, title, detail, ...more) {
  const sign = icon({ sent: "order", accepted: "ok" }[state] ?? "fault");
  const words = element("div.words", element("strong", title), detail && element("p", sentence(detail)));
  slip.className = `slip ${state}`;
  fill(slip, sign, words, state !== "sent" && iconButton("close", "Dismiss", () => slip.remove()), ...more);
  byId("orders").append(slip);
  for (const old of [...byId("orders").children].slice(0, -MOST_SHOWN)) old.remove();
}

/** For what fails that is no order. */
export function complain(title, detail) {
  show(element("div"), "refused", title, detail);
}

/** One that would do harm is put to the operator first. `onAccepted` is called if it is taken, then or later. */
export async function give(link, title, order, onAccepted = () => {}) {
  const slip = element("div");
  for (const old of byId("orders").querySelectorAll(".slip:not(.sent)")) old.remove();
  show(slip, "sent", `${title}: sent`);
  const answer = await ask(link, { anyway: false, ...order });
  if (answer.accepted) {
    show(slip, answer.harm ? "warned" : "accepted", `${title}: accepted`, answer.reason);
    if (!answer.harm) setTimeout(() => slip.remove(), 1000 * SHOWN);
    onAccepted();
  } else if (answer.harm) {
    const insist = button("danger", () => give(link, title, { ...order, anyway: true }, onAccepted), "Do it anyway");
    show(slip, "question", `${title}: refused`, answer.harm, insist);
    setTimeout(() => insist.remove(), 1000 * OPEN);
  } else {
    show(slip, "refused", `${title}: ${answer.isUnknown ? "no answer" : "refused"}`, answer.reason);
  }
}

/** Pause and Resume are two buttons, so that a second touch never undoes the first. */
export function showControls(link) {
  const control = (name, label, order) => button(name, () => give(link, label, order), icon(name), label);
  const resume = control("resume", "Resume", { resume: true });
  fill(
    byId("controls"),
    control("pause", "Pause", { pause: true }),
    resume,
    control("home", "Go home", { return_home: true }),
  );
  link.on("round", () => resume.classList.toggle("due", Boolean(link.parts.progress?.awaits_resume)));
}

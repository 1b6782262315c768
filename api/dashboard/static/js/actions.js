// Sends the forms that the `action` macro writes.

import { send } from "./api.js";
import { html, icon } from "./dom.js";
import { refresh } from "./live.js";

const sending = new WeakSet();

export function toast(look, message) {
  const element = html("p", { class: `toast ${look}`, click: () => element.remove() }, icon(look), message);
  document.getElementById("toasts").append(element);
  setTimeout(() => element.remove(), look === "failed" ? 12_000 : 4000);
}

/** Resolves to the text that was typed, or to null if the reader goes back. */
function confirmed({ confirm, detail, askLabel }, verb) {
  const dialog = document.getElementById("confirm");
  const part = (selector) => dialog.querySelector(selector);
  part("h2").textContent = confirm;
  part("p").textContent = detail;
  part("label").hidden = !askLabel;
  part("label span").textContent = askLabel ?? "";
  part("input").value = "";
  part("[value=yes]").textContent = verb;
  part("[value=back]").onclick = () => dialog.close();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes" ? part("input").value.trim() : null);
  });
}

function bodyOf(form) {
  if (!form.dataset.body) return undefined;
  const body = JSON.parse(form.dataset.body);
  for (const field of form.querySelectorAll("[name]")) {
    const steps = field.name.split(".");
    const owner = steps.slice(0, -1).reduce((outer, step) => (outer[step] ??= {}), body);
    owner[steps.at(-1)] = { checkbox: field.checked, number: field.valueAsNumber }[field.type] ?? field.value;
  }
  return body;
}

export async function perform(form) {
  if (sending.has(form)) return;
  // Copied, since a refresh may turn the form into another while the question is open.
  const [action, body] = [{ ...form.dataset }, bodyOf(form)];
  if (action.confirm) {
    const typed = await confirmed(action, form.querySelector("button").textContent);
    if (typed === null) return;
    if (typed) body[action.askField] = typed;
  }
  sending.add(form);
  try {
    const answer = await send(action.method, action.path, JSON.stringify(body));
    if ("opensFlow" in action) return location.assign(`/flows/${answer.id}`);
    toast("succeeded", action.done);
    document.dispatchEvent(new Event("acted"));
    await refresh();
    form.reset();
  } catch (error) {
    toast("failed", error.message);
  } finally {
    sending.delete(form);
  }
}

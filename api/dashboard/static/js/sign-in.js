import { send } from "./api.js";

const form = document.getElementById("sign-in");
const key = document.getElementById("key");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await send("POST", "/api/v1/session", JSON.stringify({ key: key.value }));
  } catch (error) {
    form.querySelector("[role=alert]").textContent = error.message;
    return key.select();
  }
  // This form stands in for the page that was asked for, at that page's address.
  if (form.dataset.then) location.replace(form.dataset.then);
  else location.reload();
});

// Runs one tool as a job, from a form built from its schema.

import { html } from "../dom.js";
import { Reading, formOf } from "./fields.js";
import { readJson } from "./schema.js";
import { submitFlow } from "./sending.js";

const form = document.getElementById("tool");
const refusal = document.getElementById("refusal");
const { name, version, schema, fractal } = form.dataset;

const ZARR_DIR = { type: "string", title: "Zarr directory", description: "The shared directory in which new images are made." };
const IMAGES = {
  type: "array",
  title: "Images",
  description: "The images to start from.",
  minItems: 1,
  items: {
    properties: {
      zarr_url: { type: "string", title: "Zarr URL" },
      types: { type: "object", title: "Types", additionalProperties: { type: "boolean", default: true } },
      attributes: { type: "object", title: "Attributes" },
    },
    required: ["zarr_url"],
  },
};
const STARTS = {
  converter: { properties: { zarr_dir: ZARR_DIR }, required: ["zarr_dir"] },
  images: { properties: { zarr_dir: ZARR_DIR, images: IMAGES }, required: ["images"] },
};

const start = fractal ? formOf(STARTS[fractal]) : null;
const parameters = formOf(readJson(schema));

function read() {
  const reading = new Reading();
  const task = { tool: name, version, parameters: parameters.read("tasks[0].parameters", reading) };
  // The job's own keys have no prefix in the server's places.
  const job = { name, ...start?.read("", reading), tasks: [task] };
  return { reading, text: JSON.stringify(job, null, 2) };
}

/** Each problem goes beside its field, or else beside the nearest group around it. */
function show(problems, { fields }) {
  for (const each of form.querySelectorAll(".mistake")) each.replaceChildren();
  for (const each of form.querySelectorAll("[aria-invalid]")) each.ariaInvalid = null;
  const bare = (place) => place.replace(/^\.|^tasks\[0\]\.(?=zarr_dir|images)/, "");
  const known = [...fields].map(([place, element]) => [bare(place), element]).sort(([first], [second]) => second.length - first.length);
  for (const problem of problems) {
    const place = bare(problem.place);
    const [owner, element] = known.find(([each]) => each && (place === each || [".", "["].some((mark) => place.startsWith(each + mark)))) ?? [""];
    const rest = place.slice(owner.length).replace(/^\./, "");
    (element?.lastElementChild ?? refusal).append(html("span", null, rest ? `${rest}: ${problem.message}` : problem.message));
    element?.querySelector(":scope > [aria-describedby]")?.setAttribute("aria-invalid", "true");
  }
  const first = form.querySelector("#fields .mistake:not(:empty)")?.parentElement;
  first?.querySelector("input, select, textarea, button")?.focus();
}

function showJob() {
  document.getElementById("job").textContent = read().text;
}

form.addEventListener("input", showJob);
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { reading, text } = read();
  show(reading.problems, reading);
  if (reading.problems.length) return;
  try {
    await submitFlow(form, text);
  } catch ({ details, message }) {
    show(details.length ? details : [{ place: "", message }], reading);
  }
});

document.getElementById("fields").append(...(start ? [start.element] : []), parameters.element);
showJob();

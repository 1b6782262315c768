// Controls for single values. `read` gives undefined for an empty one, and throws what is wrong with its text.

import { html } from "../dom.js";
import { numberOf, readJson, shown } from "./schema.js";

function text(schema, initial) {
  // A text area, since an input would drop the newlines of a default or of what is pasted.
  const placeholder = !schema.nullable && schema.default;
  const element = html("textarea", { rows: 1, placeholder, spellcheck: "false", autocapitalize: "off" }, initial ?? "");
  return { element, read: () => element.value || undefined };
}

function number(schema, initial) {
  const isWhole = schema.type === "integer";
  const element = html("input", { value: initial != null && shown(initial), placeholder: isWhole ? "whole number" : "number", class: "number" });
  const read = () => {
    const typed = element.value.trim();
    if (!typed) return undefined;
    if (!Number.isFinite(Number(typed))) throw new Error(`must be a ${element.placeholder}`);
    return numberOf(typed);
  };
  return { element, read };
}

function flag(schema, initial) {
  const element = html("input", { type: "checkbox", checked: initial === true });
  return { element, read: () => element.checked };
}

function choice(schema, initial, isRequired) {
  const values = "const" in schema ? [schema.const] : (schema.enum ?? [true, false]);
  const found = values.findIndex((value) => JSON.stringify(value) === JSON.stringify(initial));
  const chosen = found < 0 && isRequired && values.length === 1 ? 0 : found;
  const options = values.map((value, index) => html("option", { value: index, selected: index === chosen }, shown(value)));
  const blank = (chosen < 0 || schema.nullable) && html("option", { value: "" }, isRequired ? "Choose…" : "None");
  const element = html("select", null, blank, options);
  return { element, read: () => (element.value ? values[element.value] : undefined) };
}

function json(schema, initial) {
  const written = initial == null ? "" : JSON.stringify(initial, null, 2);
  const element = html("textarea", { class: "mono", rows: 3, placeholder: "JSON", spellcheck: "false" }, written);
  const read = () => {
    try {
      return element.value.trim() ? readJson(element.value) : undefined;
    } catch (error) {
      throw new Error(`must be JSON: ${error.message}`);
    }
  };
  return { element, read };
}

export const INPUTS = { text, number, flag, choice, json };

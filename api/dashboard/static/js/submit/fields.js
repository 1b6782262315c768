// A form for a JSON Schema. The server judges the values; this only gathers them, and shows what it says.
// A field is `{element, read(place, reading)}`. Reading notes where each place's messages go.

import { html, icon } from "../dom.js";
import { INPUTS } from "./inputs.js";
import { flattened, kindOf, limitsOf, variantsOf } from "./schema.js";

const DEEPEST_UNASKED = 8;
let ids = 0;

export class Reading {
  /** Each place, to the field's element. */
  fields = new Map();
  problems = [];
}

export const formOf = (root) => field(root, { root, depth: 0, label: "Parameters", initial: {}, isBare: true });

/** `options` has `root`, `depth`, `label`, `initial` and `isRequired`; `isBare` leaves a group's frame out. */
function field(written, options) {
  const schema = flattened(written, options.root);
  const kind = kindOf(schema, options.root);
  const initial = options.initial === undefined ? schema.default : options.initial;
  const id = `field-${++ids}`;
  const notes = [schema.description, limitsOf(schema)];
  const help = html("p", { class: "quiet prose", id: `${id}-help` }, notes.filter(Boolean).join(" "));
  const mistake = html("p", { class: "mistake", id: `${id}-mistake` });
  const name = [options.label, options.isRequired && !options.isItem && !schema.nullable && html("span", { class: "required", "aria-hidden": "true" }, "required")];
  const frame = { id, name, help, mistake };
  const { element, read } = kind in INPUTS ? single(kind, schema, initial, options, frame) : several(kind, schema, initial, options, frame);
  // Left out, a field gets its default. So an emptied one that has a default must say null.
  const emptied = schema.nullable && (options.isRequired || initial != null) ? null : undefined;
  return {
    element,
    read(place, reading) {
      reading.fields.set(place, element);
      try {
        const value = read(place, reading);
        return value === undefined ? emptied : value;
      } catch ({ message }) {
        reading.problems.push({ place, message });
      }
    },
  };
}

function single(kind, schema, initial, { isRequired, isItem }, { id, name, help, mistake }) {
  const { element: control, read } = INPUTS[kind](schema, initial, isRequired);
  Object.assign(control, { id, required: Boolean(isRequired) && kind !== "flag" && !schema.nullable });
  control.setAttribute("aria-describedby", `${help.id} ${mistake.id}`);
  const label = html("label", { for: id, class: isItem && kind !== "flag" && "unseen" }, name);
  const parts = kind === "flag" ? [html("div", { class: "check" }, control, label), help] : [label, help, control];
  return { element: html("div", { class: "field" }, parts, mistake), read };
}

/** A group that may be absent is built only when it is ticked, so a schema that contains itself has an end. */
function several(kind, schema, initial, options, { name, help, mistake }) {
  const hasRows = kind === "list" || kind === "map";
  const isNeeded = options.isRequired || initial != null;
  const isDeep = options.depth > DEEPEST_UNASKED;
  const isOptional = !options.isBare && (schema.nullable || (!isNeeded && !hasRows) || isDeep);
  const holder = html("div", { class: "members" });
  const build = () => {
    const { root, depth, label, isRequired } = options;
    const built = GROUPS[kind](schema, initial ?? undefined, { root, depth: depth + 1, label, isRequired });
    holder.append(...built.elements);
    return built;
  };
  let group = !isOptional || (initial != null && !isDeep) ? build() : null;
  const change = () => {
    group ??= build();
    holder.hidden = !tick.checked;
  };
  const tick = isOptional && html("input", { type: "checkbox", checked: Boolean(group), input: change });
  const legend = html("legend", null, tick ? html("label", { class: "check" }, tick, name) : name);
  const element = options.isBare ? html("div", null, holder, mistake) : html("fieldset", null, legend, help, holder, mistake);
  const read = (place, reading) => {
    if (tick && !tick.checked) return undefined;
    const value = group.read(place, reading);
    return hasRows && !isNeeded && !tick && Object.keys(value).length === 0 ? undefined : value;
  };
  return { element, read };
}

function object(schema, initial, options, skipped) {
  const members = Object.entries(schema.properties).filter(([key]) => key !== skipped).map(([key, written]) => {
    const label = written?.title ?? key;
    const own = initial && Object.hasOwn(initial, key) ? initial[key] : undefined;
    return [key, field(written, { ...options, label, initial: own, isRequired: schema.required?.includes(key) })];
  });
  const nothing = members.length || skipped ? [] : [html("p", { class: "quiet" }, "There is nothing to set.")];
  const read = (place, reading) =>
    Object.fromEntries(members.map(([key, member]) => [key, member.read(`${place}.${key}`, reading)]));
  return { elements: [...members.map(([, member]) => member.element), ...nothing], read };
}

function variants(schema, initial, options) {
  const forms = variantsOf(schema, options.root);
  const first = Math.max(0, forms.findIndex(({ property, tag }) => property && initial?.[property] === tag));
  const built = [];
  const holder = html("div", { class: "members" });
  const choose = () => {
    const index = select.selectedIndex;
    const { schema: form, property } = forms[index];
    built[index] ??= object(form, index === first ? initial : undefined, options, property);
    holder.replaceChildren(html("p", { class: "quiet prose" }, form.description ?? ""), ...built[index].elements);
  };
  const id = `field-${++ids}`;
  const select = html("select", { id, input: choose }, forms.map(({ label }, index) => html("option", { selected: index === first }, label)));
  choose();
  const { property } = forms[0];
  const label = html("label", { for: id }, property ? (forms[0].schema.properties[property].title ?? property) : "Form");
  const read = (place, reading) => ({
    ...(property && { [property]: forms[select.selectedIndex].tag }),
    ...built[select.selectedIndex].read(place, reading),
  });
  return { elements: [html("div", { class: "field" }, label, select), holder], read };
}

function tuple(schema, initial, options) {
  const items = schema.prefixItems.map((written, index) =>
    field(written, { ...options, label: written?.title ?? `${options.label} ${index + 1}`, initial: initial?.[index], isRequired: true, isItem: !written?.title }));
  const read = (place, reading) => items.map((item, index) => item.read(`${place}[${index}]`, reading) ?? null);
  return { elements: [html("div", { class: "tuple" }, items.map((item) => item.element))], read };
}

/** Rows that can be added and removed. `rowOf` takes a starting value, and gives `{elements, ...}`. */
function rows(initials, rowOf, { label }, { most = Infinity, isOrdered = false }) {
  const holder = html("div", { class: "members" });
  const byElement = new WeakMap();
  const changed = (focused) => {
    more.disabled = holder.children.length >= most;
    focused?.focus();
    holder.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const add = (initial) => {
    const row = rowOf(initial);
    const tool = (picture, title, act) => html("button", { type: "button", class: "plain", title, "aria-label": title, click: act }, icon(picture));
    const raise = () => changed(element.previousElementSibling && element.after(element.previousElementSibling));
    const remove = () => (element.remove(), changed(more));
    const element = html("div", { class: "item" }, row.elements, isOrdered && tool("up", "Move up", raise), tool("close", "Remove", remove));
    byElement.set(element, row);
    return holder.appendChild(element);
  };
  const click = () => changed(add().querySelector("input, select, textarea"));
  const more = html("button", { type: "button", "aria-label": `Add to ${label}`, click }, icon("plus"), "Add");
  for (const initial of initials) add(initial);
  changed();
  return { elements: [holder, more], all: () => [...holder.children].map((element) => byElement.get(element)) };
}

function list(schema, initial, options) {
  const rowOf = (value) => {
    const item = field(schema.items, { ...options, label: `${options.label} item`, initial: value, isRequired: true, isItem: true });
    return { elements: [item.element], item };
  };
  const initials = Array.isArray(initial) ? initial : Array.from({ length: options.isRequired ? 1 : 0 });
  const { elements, all } = rows(initials, rowOf, options, { most: schema.maxItems, isOrdered: true });
  const read = (place, reading) => {
    const values = [];
    for (const { item } of all()) {
      const value = item.read(`${place}[${values.length}]`, reading);
      if (value !== undefined) values.push(value);
    }
    return values;
  };
  return { elements, read };
}

function map(schema, initial, options) {
  const rowOf = ([key, value] = []) => {
    const name = html("input", { value: key, placeholder: "key", "aria-label": `${options.label} key` });
    const item = field(schema.additionalProperties, { ...options, label: `${options.label} value`, initial: value, isRequired: true, isItem: true });
    return { elements: [name, item.element], name, item };
  };
  const { elements, all } = rows(Object.entries(initial ?? {}), rowOf, options, { most: schema.maxProperties });
  const read = (place, reading) => {
    const entries = new Map();
    for (const { name, item } of all()) {
      const value = item.read(`${place}.${name.value}`, reading);
      if (!name.value && value === undefined) continue;
      if (!name.value) throw new Error("each value needs a key");
      if (entries.has(name.value)) throw new Error(`the key ${name.value} is given twice`);
      entries.set(name.value, value ?? null);
    }
    return Object.fromEntries(entries);
  };
  return { elements, read };
}

const GROUPS = { object, variants, tuple, list, map };

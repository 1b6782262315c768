// Reads a JSON Schema for the form: what kind of control each part of it needs.

const MOST_REFERENCES = 32;
const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

export const shown = (value) => (typeof value === "string" ? value : JSON.stringify(value));

/** A double would round the last digits of a long whole number, so that is kept as it was written. */
export const numberOf = (text) => (/^-?\d{16,}$/.test(text) && JSON.rawJSON ? JSON.rawJSON(`${BigInt(text)}`) : Number(text));

export const readJson = (text) =>
  JSON.parse(text, (_, value, context) => (typeof value === "number" && context ? numberOf(context.source) : value));

function pointedAt(root, reference) {
  if (reference !== "#" && !reference.startsWith("#/")) return {};
  const steps = decodeURIComponent(reference).split("/").slice(1);
  return steps.reduce((outer, step) => outer?.[step.replaceAll("~1", "/").replaceAll("~0", "~")], root);
}

function merged(first, second) {
  const both = { ...first, ...second };
  if (first.properties && second.properties) both.properties = { ...first.properties, ...second.properties };
  if (first.required && second.required) both.required = [...first.required, ...second.required];
  return both;
}

/** One level of `schema`, with `$ref` and `allOf` taken in, and null taken out as `nullable`. */
export function flattened(schema, root, depth = 0) {
  if (!isObject(schema) || depth > MOST_REFERENCES) return {};
  const { $ref, allOf = [], ...own } = schema;
  // A definition's title names its type, not the field.
  const inner = (part) => {
    const { title, ...rest } = flattened(part, root, depth + 1);
    return { ...rest, typeTitle: title ?? rest.typeTitle };
  };
  let flat = [...[...($ref ? [pointedAt(root, $ref)] : []), ...allOf].map(inner), own].reduce(merged);
  for (const keyword of ["anyOf", "oneOf"]) {
    const { [keyword]: choices, ...rest } = flat;
    const others = choices?.filter((choice) => choice?.type !== "null");
    if (!others) continue;
    if (others.length < choices.length) rest.nullable = true;
    flat = others.length === 1 ? merged(inner(others[0]), rest) : { ...rest, [keyword]: others };
  }
  if (Array.isArray(flat.type)) {
    const types = flat.type.filter((type) => type !== "null");
    flat = { ...flat, type: types.length === 1 ? types[0] : undefined, nullable: types.length < flat.type.length };
  }
  if (flat.enum?.includes(null)) flat = { ...flat, enum: flat.enum.filter((each) => each !== null), nullable: true };
  return flat;
}

const constantOf = (schema) => ("const" in schema ? schema.const : schema.enum?.length === 1 ? schema.enum[0] : undefined);

/** The object forms that `schema` chooses between, each with the value of the property that tells it, if any. */
export function variantsOf(schema, root) {
  const forms = (schema.oneOf ?? schema.anyOf ?? []).map((choice) => flattened(choice, root));
  if (!forms.length || !forms.every((form) => form.properties)) return null;
  const tagOf = (form, name) => constantOf(flattened(form.properties[name], root));
  const candidates = [schema.discriminator?.propertyName, ...Object.keys(forms[0].properties)];
  const property = candidates.find((name) => name && forms.every((form) => tagOf(form, name) !== undefined));
  const shared = { properties: schema.properties ?? {}, required: schema.required ?? [] };
  return forms.map((form, index) => ({
    property,
    tag: property && tagOf(form, property),
    label: `${property ? tagOf(form, property) : (form.title ?? form.typeTitle ?? `Form ${index + 1}`)}`,
    schema: merged(shared, form),
  }));
}

export function kindOf(schema, root) {
  if ("const" in schema || schema.enum) return "choice";
  if (variantsOf(schema, root)) return "variants";
  if (schema.properties) return "object";
  if (schema.type === "object") return isObject(schema.additionalProperties) ? "map" : "json";
  if (schema.type === "array") return schema.prefixItems ? "tuple" : "list";
  if (schema.type === "boolean") return schema.nullable || !("default" in schema) ? "choice" : "flag";
  return { string: "text", integer: "number", number: "number" }[schema.type] ?? "json";
}

/** The limits on a value, in words. */
export function limitsOf(schema) {
  const wordings = {
    minimum: "be at least", exclusiveMinimum: "be more than", maximum: "be at most", exclusiveMaximum: "be less than",
    multipleOf: "be a multiple of", pattern: "match",
  };
  const limits = Object.keys(wordings).filter((rule) => rule in schema).map((rule) => `${wordings[rule]} ${shown(schema[rule])}`);
  return limits.length ? `Must ${limits.join(" and ").replaceAll("and be ", "and ")}.` : "";
}

// Making elements. Text is only ever set as text, never parsed as markup.

export const byId = (id) => document.getElementById(id);

/** Keys with a hyphen, and `role`, are attributes; the rest are properties. */
export function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (key.includes("-") || key === "role") made.setAttribute(key, value);
    else made[key] = value;
  }
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

/** Give a select its [value, text] options, and keep its choice if that is among them. */
export function offer(select, options, chosen = select.value) {
  const isSame = String([...select.options].map((o) => [o.value, o.text])) === String(options);
  if (!isSame) select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  select.value = options.some(([value]) => value === chosen) ? chosen : options[0]?.[0];
  return select.value;
}

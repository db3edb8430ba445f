// Text goes into the page only as text nodes, so no name or reason can be taken for markup.

export const byId = (id) => document.getElementById(id);

/** `kind` is a tag with any classes, as in "p.note". Children that are false or absent are left out. */
export function element(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes.filter(Boolean));
  return fill(made, ...children);
}

export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat().filter(Boolean));
  return parent;
}

export function icon(name) {
  const space = "http://www.w3.org/2000/svg";
  const picture = document.createElementNS(space, "svg");
  picture.setAttribute("class", "icon");
  picture.setAttribute("aria-hidden", "true");
  picture.appendChild(document.createElementNS(space, "use")).setAttribute("href", `#i-${name}`);
  return picture;
}

export function button(classes, onTouch, ...children) {
  const made = element(`button.${classes}`, ...children);
  made.type = "button";
  made.addEventListener("click", onTouch);
  return made;
}

export function iconButton(name, label, onTouch) {
  const made = button("square", onTouch, icon(name));
  made.setAttribute("aria-label", label);
  return made;
}

export function toggle(label, isOn, onTouch) {
  const made = button("choice", onTouch, label);
  made.setAttribute("aria-pressed", isOn);
  return made;
}

/** For what a stray touch of a glove must not do. */
export function twice(label, onSecondTouch) {
  const made = button("danger", () => {
    if (made.classList.toggle("armed")) {
      made.textContent = `${label}? Touch again`;
      setTimeout(() => fill(made, label).classList.remove("armed"), 5000);
    } else {
      made.textContent = label;
      onSecondTouch();
    }
  });
  return fill(made, label);
}

export function field(label, value, onInput) {
  const input = Object.assign(element("input"), { value, autocomplete: "off", spellcheck: false });
  input.setAttribute("autocapitalize", "off");
  input.addEventListener("input", () => onInput(input.value));
  return element("label.field", element("span", label), input);
}

/** Rows of a label and a value. */
export function facts(rows) {
  const shown = rows.filter((row) => row?.[1]);
  return element("dl", ...shown.map(([label, value]) => [element("dt", label), element("dd", value)]));
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

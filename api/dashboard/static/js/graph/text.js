// SVG neither wraps nor shortens text, so labels are measured.

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `600 13px ${getComputedStyle(document.body).fontFamily}`;

const LONGEST = 80;

export const widthOf = (text) => Math.ceil(ruler.measureText(text.slice(0, LONGEST)).width);

/** Shortened in the middle, since ids often differ only at their end. */
export function shortened(text, room) {
  if (text.length <= LONGEST && widthOf(text) <= room) return text;
  const characters = [...text];
  const keeping = (count) => `${characters.slice(0, count).join("")}…${characters.slice(-count).join("")}`;
  let count = Math.min(characters.length >> 1, LONGEST / 4);
  while (count > 1 && widthOf(keeping(count)) > room) count -= 1;
  return keeping(count);
}

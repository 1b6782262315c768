// By the server's clock, since the reader's may be wrong.
const skew = Date.parse(document.documentElement.dataset.now) - Date.now();
const UNITS = [["d", 86_400_000], ["h", 3_600_000], ["m", 60_000], ["s", 1000]];

export const now = () => Date.now() + (Math.abs(skew) > 2000 ? skew : 0);

export const millisOf = (text) => (text ? Date.parse(text) : null);

export function duration(millis) {
  if (millis < 1000) return `${Math.max(0, Math.round(millis))}ms`;
  if (millis < 9950) return `${Number((millis / 1000).toFixed(1))}s`;
  const whole = Math.round(millis / 1000) * 1000;
  const [[name, size], finer] = UNITS.filter(([, each]) => each <= whole);
  const rest = finer && Math.floor((whole % size) / finer[1]);
  return `${Math.floor(whole / size)}${name}${rest ? ` ${rest}${finer[0]}` : ""}`;
}

/** Whole seconds while the clock runs, so that the figure does not flicker. */
export function elapsed(start, end) {
  return end ? duration(end - start) : duration(Math.max(1, Math.floor((now() - start) / 1000)) * 1000);
}

function relative(moment) {
  const distance = Math.abs(now() - moment);
  if (distance > 7 * UNITS[0][1]) return new Date(moment).toLocaleDateString(undefined, { dateStyle: "medium" });
  if (distance < 2000) return "just now";
  const [name, size] = UNITS.find(([, each]) => each <= distance);
  const amount = `${Math.floor(distance / size)}${name}`;
  return moment > now() ? `in ${amount}` : `${amount} ago`;
}

export function writeTimes(root) {
  const write = (selector, wording) => {
    for (const element of root.querySelectorAll(selector)) {
      const text = wording(element.dataset, element);
      if (element.textContent !== text) element.textContent = text;
    }
  };
  for (const time of root.querySelectorAll("time:not([title])")) time.title = new Date(time.dateTime).toLocaleString();
  write("time", (_, time) => relative(millisOf(time.dateTime)));
  write("[data-since]", ({ since, until }) => elapsed(millisOf(since), millisOf(until)));
  write("[data-seconds]", ({ seconds }) => duration(seconds * 1000));
}

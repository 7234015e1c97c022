// Means by cycle with their bands, as SVG. A point is [cycle, mean, low, high], with null for none.

const HEIGHT = 210, TOP = 8, BOTTOM = 34, RIGHT = 12;

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// Round values from low to high, about `count` of them.
function ticks(low, high, count, leastStep = 0) {
  const rough = Math.max((high - low) / count, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.ceil(low / step), last = Math.floor(high / step);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step + 0);
}

// The stretches of points that have a value in this column.
function stretches(points, column) {
  const segments = [[]];
  for (const point of points) point[column] === null ? segments.push([]) : segments.at(-1).push(point);
  return segments.filter((stretch) => stretch.length);
}

export function draw(svg, chart, cycles, spans) {
  svg.replaceChildren();
  const values = chart.lines.flatMap((line) => line.points.flatMap((point) => point.slice(1)))
    .filter((value) => value !== null);
  if (!values.length) return;
  const least = Math.min(...values), most = Math.max(...values);
  const margin = most - least > 1e-6 * Math.abs(most) ? (most - least) * 0.05 : Math.abs(most) * 0.02 || 0.5;
  const low = least - margin, high = most + margin, levels = ticks(low, high, 6);
  const labels = levels.map((level) => level.toLocaleString("en", { maximumSignificantDigits: 8 }));
  const left = 12 + 7.5 * Math.max(...labels.map((label) => label.length));
  const right = svg.clientWidth - RIGHT, floor = HEIGHT - BOTTOM;
  const x = (cycle) => left + (right - left) * (cycle - 0.5) / cycles;
  const y = (value) => floor - (floor - TOP) * (value - low) / (high - low);

  spans.forEach(([name, from, to]) => {
    const start = x(from + 0.5), width = x(Math.min(to, cycles) + 0.5) - start;
    add(svg, "rect", { class: "span", x: start, width, y: TOP, height: floor - TOP });
    // The added disruption is labelled at the top, since it may overlap one from the scenario.
    const [height, anchor] = name === "added" ? [TOP + 24, "end"] : [floor - 4, "start"];
    const transform = `translate(${start + 11} ${height}) rotate(-90)`;
    add(svg, "text", { transform, "text-anchor": anchor }, name);
  });
  levels.forEach((level, index) => {
    add(svg, "line", { class: "grid", x1: left, x2: right, y1: y(level), y2: y(level) });
    add(svg, "text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, labels[index]);
  });
  for (const cycle of ticks(1, cycles, (right - left) / 50, 1)) {
    add(svg, "text", { x: x(cycle), y: floor + 15, "text-anchor": "middle" }, cycle);
  }
  add(svg, "text", { x: (left + right) / 2, y: HEIGHT - 3, "text-anchor": "middle" }, "cycle");

  const path = (points, column) => points.map((point) => `${x(point[0])},${y(point[column])}`);
  chart.lines.forEach((line, index) => {
    const group = add(svg, "g", { class: `series${index}` });
    for (const part of stretches(line.points, 2)) {
      add(group, "polygon", { class: "band", points: [...path(part, 2), ...path(part, 3).reverse()] });
    }
    for (const part of stretches(line.points, 1)) {
      // With its first point twice, a stretch of one cycle still shows, as a dot.
      add(group, "polyline", { class: "line", points: path([part[0], ...part], 1) });
    }
  });
}

function shape(tag, attributes, parent, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text !== undefined) made.textContent = text;
  return parent.appendChild(made);
}

// The view is the point of the map at the centre, and the zoom.
const view = { x: data.width / 2, y: data.height / 2, zoom: 1 }, frameWidth = data.width + 60, frameHeight = data.height + 50;

function drawFrame(svg, track, frame) {
  svg.replaceChildren();
  if (!frame.nodes) return;
  const at = track.nodes.map(([x, y]) => [(x - view.x) * view.zoom, (y - view.y) * view.zoom]);
  const inView = at.map(([x, y]) => Math.abs(x) < frameWidth / 2 && Math.abs(y) < frameHeight / 2);
  const labelled = inView.filter(Boolean).length <= data.labelled;
  const below = shape("g", {}, svg), nodes = shape("g", {}, svg), lines = labelled ? below : shape("g", {}, svg);
  const names = shape("g", { "text-anchor": "middle", "pointer-events": "none", "paint-order": "stroke" }, svg), taken = [];
  const edges = (frame.edges ?? []).map((edge, k) => [...track.edges[k], ...edge]).sort((a, b) => b[3] - a[3]);
  for (const [from, to, stroke, width, tip, label, dashed] of edges) {
    const [[x1, y1], [x2, y2]] = [at[from], at[to]], [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2 - 6];
    const line = shape("line", { x1, y1, x2, y2, stroke, "stroke-width": width, "stroke-dasharray": dashed ? "6 3" : "none" }, lines);
    shape("title", {}, line, tip);
    lines.prepend(line);
    if (label && !labelled && !taken.some(([u, v]) => Math.abs(u - x) < 6 * label.length && Math.abs(v - y) < 11)) {
      shape("text", { x, y, "font-size": 10, fill: "#222", stroke: "#fff", "stroke-width": 3 }, names, label);
      taken.push([x, y]);
    }
  }
  frame.nodes.forEach(([fill, ink, tip, swell], i) => {
    if (!inView[i]) return;
    const r = Math.min(10, track.radius * view.zoom ** 0.7 + swell);
    const [x, y] = at[i], [, , role, label] = track.nodes[i], inside = label.length <= 3 && r > 5;
    shape("title", {}, shape("path", {
      d: track.shapes[role], transform: `translate(${x} ${y}) scale(${r})`, fill, stroke: "#606870", "stroke-width": 1 / 12,
    }, nodes), tip);
    if (labelled) shape("text", { x, y: y + (inside ? 0.35 : -1.4) * r, "font-size": Math.max(r, 6), fill: inside ? ink : "#222" }, names, label);
  });
}

// addZoom lets buttons, Ctrl + wheel and dragging move the view.
function addZoom(svg, controls, redraw) {
  const unit = () => frameWidth / svg.getBoundingClientRect().width / view.zoom;
  const move = (dx, dy, factor) => {
    view.zoom = Math.min(64, Math.max(1, view.zoom * factor));
    const keep = (x, size) => Math.min(size - size / 2 / view.zoom, Math.max(size / 2 / view.zoom, x));
    [view.x, view.y] = [keep(view.x + dx, data.width), keep(view.y + dy, data.height)];
    svg.style.touchAction = view.zoom > 1 ? "none" : "auto";
    redraw();
  };
  for (const [text, ariaLabel, factor] of [["+", "zoom in", 1.6], ["−", "zoom out", 1 / 1.6]]) {
    Object.assign(element("button", "min-width:2.2em", controls, text), { ariaLabel, onclick: () => move(0, 0, factor) });
  }
  svg.addEventListener("wheel", (wheel) => {
    if (!zooms(wheel)) return;
    wheel.preventDefault();
    const box = svg.getBoundingClientRect(), factor = wheel.deltaY < 0 ? 1.3 : 1 / 1.3, pull = unit() * (1 - 1 / factor);
    move(pull * (wheel.clientX - box.x - box.width / 2), pull * (wheel.clientY - box.y - box.height / 2), factor);
  }, { passive: false });
  let last;
  svg.onpointerdown = (pointer) => { last = pointer; };
  svg.onpointermove = (pointer) => {
    if (!pointer.buttons || !last || view.zoom === 1) return;
    svg.setPointerCapture(pointer.pointerId);
    move(unit() * (last.clientX - pointer.clientX), unit() * (last.clientY - pointer.clientY), 1);
    last = pointer;
  };
}

function addPlay(controls, slider) {
  const button = element("button", "min-width:4.5em", controls, "Play");
  let timer;
  const stop = () => { timer = clearInterval(timer); button.textContent = "Play"; };
  const step = (value) => { slider.value = value; slider.oninput(); if (slider.value === slider.max) stop(); };
  button.onclick = () => {
    if (timer) return stop();
    button.textContent = "Pause";
    timer = setInterval(() => step(slider.valueAsNumber + 1), Math.min(500, 6000 / slider.max));
    if (slider.value === slider.max) step(0);
  };
  controls.prepend(button);
}

whenPlaced((root) => {
  const box = element("div", "max-width:760px;font:14px sans-serif;text-align:center;overflow-wrap:anywhere", root);
  const controls = element("div", "display:flex;justify-content:flex-end;gap:8px;padding:6px", box);
  const choice = element("select", data.tracks.length > 1 ? "max-width:40%" : "display:none", controls);
  for (const track of data.tracks) element("option", "", choice, track.name);
  const last = data.tracks[0].frames.length - 1, slider = element("input", last ? "flex:1;min-width:0" : "display:none", controls);
  Object.assign(slider, { type: "range", min: 0, max: last, value: 0, ariaLabel: data.play ? "time" : "swept value" });
  const caption = element("div", "", box);
  const svg = shape("svg", {
    viewBox: `${-frameWidth / 2} ${-frameHeight / 2} ${frameWidth} ${frameHeight}`, style: `max-width:${1.4 * frameWidth}px;user-select:none`,
  }, box);
  const picked = element("div", "min-height:1.3em;font-size:13px", box); // a touch screen has no hover
  svg.addEventListener("pointerdown", ({ target }) => { picked.textContent = target === svg ? "" : target.textContent.replaceAll("\n", "; "); });
  addScales(box, data.scales, data.key);
  slider.oninput = choice.onchange = () => {
    const track = data.tracks[choice.selectedIndex], frame = track.frames[slider.value];
    caption.textContent = frame.caption;
    drawFrame(svg, track, frame);
  };
  if (data.play) addPlay(controls, slider);
  addZoom(svg, controls, slider.oninput);
  slider.oninput();
  root.firstChild.style.display = "none";
  root.dataset.state = "live";
});

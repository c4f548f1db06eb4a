function shape(tag, attributes, parent, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text !== undefined) made.textContent = text;
  return parent.appendChild(made);
}

function drawFrame(svg, track, frame) {
  svg.replaceChildren();
  frame.edges?.forEach(([stroke, width, tip], k) => {
    const [[x1, y1], [x2, y2]] = track.edges[k].map((i) => track.nodes[i]);
    shape("title", {}, shape("line", { x1, y1, x2, y2, stroke, "stroke-width": width }, svg), tip);
  });
  frame.nodes?.forEach(([fill, ink, tip], i) => {
    const [x, y, role, label] = track.nodes[i], r = track.radius, inside = label.length <= 3;
    const node = shape("g", { transform: `translate(${x} ${y})` }, svg);
    shape("title", {}, node, tip);
    shape("rect", {
      x: -r, y: -r, width: 2 * r, height: 2 * r, rx: role === 0 ? r : 0, transform: role === 2 ? "rotate(45)" : "rotate(0)",
      fill, stroke: "#606870", "stroke-width": r / 12,
    }, node);
    shape("text", { y: inside ? 0.35 * r : -1.4 * r, "font-size": r, "text-anchor": "middle", fill: inside ? ink : "#222" }, node, label);
  });
}

whenPlaced((root) => {
  const box = element("div", "max-width:760px;font:14px sans-serif;text-align:center", root);
  const controls = element("div", "display:flex;gap:12px;padding:6px", box);
  const choice = element("select", data.tracks.length > 1 ? "" : "display:none", controls);
  for (const track of data.tracks) element("option", "", choice, track.name);
  const slider = element("input", "flex:1", controls);
  Object.assign(slider, { type: "range", min: 0, max: data.tracks[0].frames.length - 1, value: 0, ariaLabel: "swept value" });
  const caption = element("div", "", box);
  caption.className = "tex2jax_ignore mathjax_ignore";
  const svg = shape("svg", { viewBox: `-30 -25 ${data.width + 60} ${data.height + 45}` }, box);
  addScales(box, data.scales, data.key);
  slider.oninput = choice.onchange = () => {
    const track = data.tracks[choice.selectedIndex], frame = track.frames[slider.value];
    caption.textContent = frame.caption;
    drawFrame(svg, track, frame);
  };
  slider.oninput();
  root.firstChild.style.display = "none";
  root.dataset.state = "live";
});

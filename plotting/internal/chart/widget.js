// Shared by every widget. Text always enters the page through textContent.
function element(tag, style, parent, text) {
  const made = document.createElement(tag);
  made.style.cssText = style;
  if (text !== undefined) made.textContent = text;
  if (parent) parent.appendChild(made);
  return made;
}

function addScales(parent, scales, key) {
  const row = element("div", "display:flex;flex-wrap:wrap;justify-content:center;gap:4px 32px;font:12px sans-serif", parent);
  if (key) element("div", "width:100%;text-align:center;color:#666;white-space:pre-wrap", row, key);
  for (const scale of scales || []) {
    const box = element("div", "width:260px;max-width:85%;text-align:center", row);
    element("div", `height:10px;border:1px solid #ccc;background:linear-gradient(to right,${scale.colours})`, box);
    const ticks = element("div", "position:relative;height:16px", box);
    for (const [place, label] of scale.ticks || []) element("span", `position:absolute;white-space:nowrap;left:${place}%;transform:translateX(-50%)`, ticks, label);
    element("div", "", box, scale.label);
  }
}

// The wheel belongs to the page, unless Ctrl or ⌘ is down. A pinch on a touchpad counts as that.
const zooms = (wheel) => wheel.ctrlKey || wheel.metaKey;

// JupyterLab may run the script before it puts the output into the page.
function whenPlaced(start, tries = 100) {
  const root = document.getElementById(id);
  if (root) start(root);
  else if (tries > 0) setTimeout(() => whenPlaced(start, tries - 1), 100);
}

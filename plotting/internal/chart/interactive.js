function loadECharts() {
  window.crepECharts ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    if (data.integrity) Object.assign(script, { integrity: data.integrity, crossOrigin: "anonymous" });
    // Where an AMD loader is present, ECharts registers there instead of on window.
    const define = window.define;
    window.define = undefined;
    script.onload = script.onerror = () => {
      window.define = define;
      if (window.echarts) return resolve(window.echarts);
      window.crepECharts = undefined;
      reject(new Error("ECharts did not load"));
    };
    script.src = data.url;
    document.head.appendChild(script);
  });
  return window.crepECharts;
}

function valueText(axis, value, digits) {
  if (axis.names) return typeof value === "string" ? value : axis.names[value] ?? "";
  if (!axis.exponents) return String(Number((axis.log ? 10 ** value : value).toPrecision(digits + !axis.log)));
  if (!axis.log) return value ? Number(value.toPrecision(digits + 1)).toExponential().replace("+", "") : "0";
  const power = Math.floor(value + 1e-9);
  return `${Number((10 ** (value - power)).toPrecision(digits))}e${power}`;
}

function dressAxis(option, axis, gap) {
  const linear = option.type === "value";
  Object.assign(option, { name: axis.label, nameLocation: "middle", nameGap: gap, axisLine: { onZero: false } });
  option.axisLabel = { formatter: (value) => valueText(axis, value, 3), showMinLabel: !linear, showMaxLabel: !linear, hideOverlap: true };
  if (linear && axis.names) Object.assign(option, { minInterval: 1, splitNumber: Math.min(axis.names.length, 40), splitLine: { show: false } });
  if (axis.log && option.max - option.min > 2) option.minInterval = 1;
}

function tipText(panel, point) {
  if (point.dataType === "edge") return panel.edgeTips[point.dataIndex];
  const tip = panel.tips?.[point.seriesIndex]?.[point.dataIndex];
  if (!panel.x || (tip && point.seriesType !== "heatmap")) return tip;
  const [x, y] = point.value;
  if (x === null || y === null) return "";
  const place = `${valueText(panel.x, x, 4)}, ${valueText(panel.y, y, 4)}`;
  const name = panel.option.series[point.seriesIndex].name;
  return tip ? `${place}: ${tip}` : name ? `${name}: ${place}` : place;
}

function dress(panel) {
  const option = panel.option;
  option.series ??= [];
  const curves = option.series.some((series) => series.type === "line" && series.showSymbol === false && series.data?.length);
  option.tooltip = {
    trigger: curves ? "axis" : "item",
    confine: true,
    formatter: (points) =>
      element("div", "white-space:pre", null, [].concat(points).map((point) => tipText(panel, point)).filter(Boolean).join("\n")),
  };
  if (panel.x) {
    dressAxis(option.xAxis[0], panel.x, 28);
    dressAxis(option.yAxis[0], panel.y, 48);
  }
  panel.labels?.forEach((label, i) => {
    const inside = label.length <= 3;
    option.series[0].data[i].label = {
      show: true, formatter: () => label, fontSize: 0.45 * option.series[0].symbolSize,
      position: inside ? "inside" : "top", color: inside ? panel.inks[i] : "#222",
    };
  });
}

// ECharts swallows every wheel turn and swipe over a chart that can zoom, so these never reach it.
function leaveScrolling(box) {
  const early = { capture: true, passive: true };
  for (const name of ["wheel", "mousewheel"]) box.addEventListener(name, (wheel) => zooms(wheel) || wheel.stopPropagation(), early);
  box.addEventListener("touchmove", (touch) => touch.touches.length > 1 || touch.stopPropagation(), early);
}

function draw(echarts, panel, cell) {
  if (panel.picture) {
    element("img", "max-width:100%", cell).src = panel.picture;
    return;
  }
  if (!panel.guest) dress(panel);
  element("div", "font:bold 14px sans-serif;text-align:center;padding-top:6px;overflow-wrap:anywhere", cell, panel.title);
  const box = element("div", `height:min(${panel.height}px,100vw)`, cell);
  leaveScrolling(box);
  const chart = echarts.init(box);
  chart.setOption(panel.option);
  addScales(cell, panel.scales, panel.key);
  new ResizeObserver(() => chart.resize()).observe(box);
}

whenPlaced((root) => {
  let grid;
  loadECharts().then((echarts) => {
    grid = element("div", `display:grid;grid-template-columns:repeat(auto-fit,minmax(min(100%,max(340px,${90 / data.columns}%)),1fr))`, root);
    const cells = data.panels.map(() => element("div", "min-width:0;overflow:hidden", grid));
    data.panels.forEach((panel, i) => draw(echarts, panel, cells[i]));
    if (data.panels.some((panel) => panel.option && (!panel.guest || panel.option.dataZoom))) {
      element("div", "grid-column:1/-1;font:12px sans-serif;color:#666;text-align:center", grid, "Ctrl + wheel zooms, dragging pans.");
    }
    root.firstChild.style.display = "none";
    root.dataset.state = "live";
  }).catch((error) => {
    grid?.remove();
    root.dataset.state = "static";
    root.title = error.message;
  });
});

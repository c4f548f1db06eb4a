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
  if (!axis.log) return String(Number(value.toPrecision(digits + 1)));
  const power = Math.floor(value + 1e-9);
  if (Math.abs(power) < 4) return String(Number((10 ** value).toPrecision(digits)));
  return `${Number((10 ** (value - power)).toPrecision(digits))}e${power}`;
}

function dressAxis(option, axis, gap) {
  const linear = option.type === "value";
  Object.assign(option, { name: axis.label, nameLocation: "middle", nameGap: gap, axisLine: { onZero: false } });
  option.axisLabel = { formatter: (value) => valueText(axis, value, 3), showMinLabel: !linear, showMaxLabel: !linear };
  if (linear && axis.names) Object.assign(option, { minInterval: 1, splitNumber: Math.min(axis.names.length, 40), splitLine: { show: false } });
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

function draw(echarts, panel, cell) {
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
    dressAxis(option.yAxis[0], panel.y, 58);
  }
  panel.labels?.forEach((label, i) => {
    const inside = label.length <= 3;
    option.series[0].data[i].label = {
      show: true, formatter: () => label, fontSize: 0.45 * option.series[0].symbolSize,
      position: inside ? "inside" : "top", color: inside ? panel.inks[i] : "#222",
    };
  });
  const chart = echarts.init(element("div", `height:${data.height}px`, cell));
  chart.setOption(option);
  addScales(cell, panel.scales, panel.key);
  new ResizeObserver(() => chart.resize()).observe(cell);
}

whenPlaced((root) => {
  let grid;
  loadECharts().then((echarts) => {
    grid = element("div", `display:grid;grid-template-columns:repeat(${data.columns},minmax(0,1fr))`, root);
    for (const panel of data.panels) draw(echarts, panel, element("div", "", grid));
    root.firstChild.style.display = "none";
    root.dataset.state = "live";
  }).catch((error) => {
    grid?.remove();
    root.dataset.state = "static";
    root.title = error.message;
  });
});

// A JupyterLab plugin that gives an empty Go notebook its set-up cell. The server cannot do
// that, since a notebook's file is made before its kernel is chosen.
// The lab writes this file as a function of the cells to add.
(sources) => {
  function fill(panel, context) {
    const notebook = context.model.sharedModel;
    const empty = notebook.cells.length <= 1 && notebook.cells.every((cell) => cell.getSource() === "");
    if (empty && context.sessionContext.session?.kernel?.name === "gonb") {
      notebook.insertCells(0, sources.map((source) => ({ cell_type: "code", source, metadata: { trusted: true } })));
      panel.content.activeCellIndex = 0;
    }
  }

  function createNew(panel, context) {
    context.sessionContext.kernelChanged.connect(() => context.ready.then(() => fill(panel, context)));
  }

  const plugin = {
    id: "crepkit:setup-cell",
    autoStart: true,
    activate: (app) => void app.docRegistry.addWidgetExtension("Notebook", { createNew }),
  };

  // JupyterLab loads a prebuilt extension as a container of webpack's module federation.
  window._JUPYTERLAB ??= {};
  window._JUPYTERLAB.crepkit = { init() {}, get: async () => () => ({ __esModule: true, default: plugin }) };
}

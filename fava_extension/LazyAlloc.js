// Fava loads this module on every page. The others are only fetched for ours.

const started = new WeakSet();

export default {
  async onExtensionPageLoad() {
    const root = document.querySelector("#lazyalloc");
    if (root && !started.has(root)) {
      started.add(root);
      const { start } = await import("../extension/LazyAlloc/page.js");
      if (root.isConnected) start(root);
    }
  },
};

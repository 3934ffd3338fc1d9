// The vendored libraries, as a module. Their builds in vendor/ are plain scripts that run first and set globals.

const { preact, preactHooks, htm } = globalThis;

/** Builds elements from a template. Text reaches the page only through this, which never takes it for markup. */
export const html = htm.bind(preact.h);
export const render = preact.render;
export const useEffect = preactHooks.useEffect;
export const useErrorBoundary = preactHooks.useErrorBoundary;
export const useLayoutEffect = preactHooks.useLayoutEffect;
export const useMemo = preactHooks.useMemo;
export const useRef = preactHooks.useRef;
export const useState = preactHooks.useState;
export const d3 = globalThis.d3;

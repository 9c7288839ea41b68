/** What the router shows. */
interface Page {
  element: HTMLElement;
  /** Reads the site again. Calls never overlap. */
  refresh: () => Promise<void>;
  /** The milliseconds between refreshes when no event prompts one. */
  every: number;
}

interface Window {
  trustedTypes?: { createPolicy(name: string, rules: { createHTML(text: string): string | null }): unknown };
}

/** Set by vendor/topojson-client.js. */
declare const topojson: typeof import("topojson-client");

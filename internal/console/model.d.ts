// The API's JSON, as far as the console reads it. internal/model defines it.
declare namespace Model {
  interface Owner {
    by: string;
    site: string;
    token?: number;
    orphaned?: boolean;
  }

  interface Point {
    lat: number;
    lon: number;
  }

  interface Area {
    areaDesc: string;
    polygon?: Point[][];
    circle?: { center: Point; radius: number }[];
  }

  interface Info {
    language?: string;
    category?: string[];
    event: string;
    responseType?: string[];
    urgency: string;
    severity: string;
    certainty: string;
    onset?: string;
    expires?: string;
    senderName?: string;
    headline?: string;
    description?: string;
    instruction?: string;
    web?: string;
    contact?: string;
    parameter?: { valueName: string; value: string }[];
    resource?: { resourceDesc: string; uri?: string }[];
    area?: Area[];
  }

  interface Alert {
    id: string;
    identifier: string;
    sender: string;
    sent?: string;
    status: string;
    msgType: string;
    scope?: string;
    note?: string;
    info: Info[];
    origin?: string;
    state?: string;
    incident?: string;
    heldBy?: string[];
    awaited?: string[];
    signature?: string;
    signatureReason?: string;
    severity?: string;
    live?: boolean;
    endedBy?: string[];
    ignored?: string[];
    unrelated?: boolean;
    variants?: string[];
    conflicts?: string[];
    leader?: string;
  }

  interface Composed {
    alert: Alert;
    cap: string;
  }

  interface Incident {
    id: string;
    alerts?: string[];
    state: string;
    severity: string;
    peak: string;
    owner: Owner | null;
    displaced?: Owner[];
    title: string;
    area: string;
    status: string;
    hazards: string[] | null;
    start?: string;
    end?: string;
    updated?: string;
    count: number;
    lead: string;
  }

  interface IncidentDetail extends Incident {
    messages: Alert[];
    links: { from: string; to: string; reason: string }[] | null;
    fields: { name: string; value: string; by: string }[] | null;
    timeline: Entry[];
    omitted?: number;
    geometry?: GeoJSON.Geometry | null;
  }

  interface Feature {
    geometry: GeoJSON.Geometry | null;
    properties: Incident;
  }

  interface Entry {
    kind: string;
    event: string;
    site: string;
    time: string;
    summary: string;
    id?: string;
    by?: string;
    text?: string;
    incident?: string;
    severity?: string;
    result?: string;
    owner?: Owner;
    former?: Owner[];
    causes?: string[];
    concurrent?: string[];
  }

  interface Outcome {
    result: string;
    op?: string;
    owner?: Owner;
    error?: string;
  }

  interface Health {
    name: string;
    kind: string;
    ok: boolean;
    error?: string;
    lastSuccess?: string;
    alerts: number;
  }

  interface Site {
    id: string;
    state: string;
    linked: boolean;
    lag: number;
    silent: number | null;
    problem?: string;
  }

  interface Status {
    id: string;
    version: string;
    started: string;
    alerts: number;
    primary: boolean;
    reason?: string;
    view: number;
    sites: Site[];
    heldBack: number;
    sources: Health[] | null;
    receivers: Health[] | null;
    warnings: string[] | null;
    cursor: string;
    disk: { used: number; free: number };
    refilling?: { from: string; bytes: number; total: number };
  }

  interface Clock {
    sites: string[];
    matrix: Record<string, Record<string, number>>;
    stable: Record<string, number>;
    executed: number;
    waiting: number;
  }

  interface Sensor {
    rule: string;
    sensor: string;
    value: number | null;
    unit?: string;
    age: number;
    level: string;
    limit?: string;
    fault?: string;
    shelved?: { until: string; reason: string; by: string };
    history?: { time: string; value: number }[];
  }

  interface Session {
    site: string;
    name: string;
    role: string;
    credentials: boolean;
    hazards: string[] | null;
    tiles?: string;
    overlay: boolean;
  }
}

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

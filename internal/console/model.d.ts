// The API's JSON. Do not edit: `go test ./internal/console -run ConsolesTypes -update` writes it.
declare namespace Model {
  interface Accepted {
    alerts: Receipt[] | null;
    problems: Problem[] | null;
    error?: string;
  }

  interface Alert {
    id: string;
    version: string;
    identifier: string;
    sender: string;
    sent?: string;
    status: string;
    msgType: string;
    source?: string;
    scope?: string;
    restriction?: string;
    addresses?: string[];
    code?: string[];
    note?: string;
    references: Reference[] | null;
    incidents?: string[];
    signed: boolean;
    info: Info[];
    origin?: string;
    state?: string;
    incident?: string;
    warning?: string;
    liveInfo?: number[];
    heldBy?: string[];
    awaited?: string[];
    received?: string;
    undelivered?: boolean;
    followable?: boolean;
    signature?: string;
    signatureReason?: string;
    severity?: string;
    hazards?: string[];
    expires?: string;
    live?: boolean;
    targets?: string[];
    endedBy?: string[];
    replies?: string[];
    ignored?: string[];
    unrelated?: boolean;
    variants?: string[];
    conflicts?: string[];
    leader?: string;
  }

  interface Alerts {
    alerts: Alert[] | null;
    next: string;
  }

  interface Area {
    areaDesc: string;
    polygon?: Point[][];
    circle?: Circle[];
    geocode?: Pair[];
    altitude?: number;
    ceiling?: number;
  }

  interface Arrival {
    at: Interval;
    bound?: boolean;
    source?: boolean;
  }

  interface Attachment {
    description: string;
    mimeType?: string;
    url?: string;
    data?: string;
  }

  interface Authority {
    sender: string;
    name?: string;
    languages?: string[];
    profile?: string;
    approval: boolean;
    signs: boolean;
  }

  interface Change {
    field: string;
    language?: string;
    before: string;
    after: string;
  }

  interface Circle {
    center: Point;
    radius: number;
  }

  interface Clock {
    id: string;
    sites: string[];
    matrix: Record<string, Record<string, number>>;
    stable: Record<string, number>;
    lts: number;
    ts: Record<string, number> | null;
    executed: number;
    waiting: number;
  }

  interface Composed {
    alert: Alert;
    cap: string;
    geometry?: Geometry;
    cautions?: string[];
    problems?: Problem[];
    changes?: Change[];
    basis?: string;
    needsApproval?: boolean;
  }

  interface Credential {
    name: string;
    role: string;
    credential: string;
    expires?: string;
    added: string;
    token?: string;
    invitation?: string;
  }

  interface Database {
    state: string;
    cause?: string;
    id?: string;
    listen: string;
    appendOnly?: string[];
    lag: number;
    copying?: Progress;
    copyFailure?: string;
    others: DatabaseCopy[] | null;
  }

  interface DatabaseCopy {
    site: string;
    state: string;
    cause?: string;
  }

  interface Disk {
    used: number;
    free: number;
  }

  interface Draft {
    kind?: string;
    of?: string;
    by?: string;
    template?: string;
    blanks?: Record<string, string>;
    clear?: string[];
    sender?: string;
    status?: string;
    scope?: string;
    restriction?: string;
    language?: string;
    category?: string;
    event?: string;
    severity?: string;
    urgency?: string;
    certainty?: string;
    headline?: string;
    description?: string;
    instruction?: string;
    area?: string;
    translations?: Translation[];
    circles?: string[];
    polygons?: string[];
    places?: string[];
    areasOf?: string[];
    addAreas?: boolean;
    geocodes?: string[];
    eventCodes?: string[];
    parameters?: string[];
    response?: string[];
    web?: string;
    attachments?: Attachment[];
    onset?: string;
    expires?: string;
    profile?: string;
  }

  interface Entry {
    kind: string;
    event: string;
    site: string;
    time: string;
    at?: Interval;
    received?: string;
    summary: string;
    by?: string;
    text?: string;
    incident?: string;
    id?: string;
    identifier?: string;
    sender?: string;
    msgType?: string;
    status?: string;
    severity?: string;
    objects?: string[];
    name?: string;
    value?: string;
    result?: string;
    order?: number;
    token?: number;
    owner?: Owner;
    former?: Owner[];
    peer?: string;
    view?: number;
    members?: string[];
    idle?: string[];
    causes?: string[];
    concurrent?: string[];
    receivedBy?: Record<string, string>;
    receipts?: Record<string, Arrival>;
  }

  interface Feature {
    type: string;
    id: string;
    geometry: GeoJSON.Geometry | null;
    properties: Incident;
  }

  interface Features {
    type: string;
    features: Feature[] | null;
    next: string;
  }

  interface Field {
    object: string;
    name: string;
    value: string;
    by: string;
    site?: string;
    token?: number;
  }

  interface Figures {
    since: string;
    until: string;
    unheard?: string[];
    pruned?: boolean;
    timings: Timing[] | null;
    gauges: GaugeNoise[] | null;
    gaugesHeard: number;
    cutOff: Isolation[] | null;
  }

  interface GaugeNoise {
    rule: string;
    sensor: string;
    raised: number;
    faults: number;
    alerts: number;
  }

  interface GaugeTally {
    total: number;
    raised: number;
    silent: number;
    unshared?: number;
  }

  interface Geometry {
    type: string;
    coordinates?: unknown;
    geometries?: (Geometry | null)[];
  }

  interface HandOver {
    op: string;
    by: string;
    site: string;
    time: string;
    reason?: string;
    objects: string[] | null;
  }

  interface HandOvers {
    handovers: HandOver[] | null;
  }

  interface Health {
    name: string;
    kind: string;
    ok: boolean;
    error?: string;
    lastSuccess?: string;
    alerts: number;
    caution?: string;
    untried?: boolean;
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
    related: string[] | null;
    relatedOmitted?: boolean;
    under?: string;
    reopened?: boolean;
    silenced?: SilenceMark;
  }

  interface IncidentDetail {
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
    related: string[] | null;
    relatedOmitted?: boolean;
    under?: string;
    reopened?: boolean;
    silenced?: SilenceMark;
    warnings: Warning[] | null;
    warningsOmitted?: number;
    relations: RelatedIncident[] | null;
    messages: Alert[];
    links: Link[] | null;
    fields: Field[] | null;
    timeline: Entry[];
    omitted?: number;
    changed?: Interval;
    geometry?: GeoJSON.Geometry;
    undrawn?: number;
  }

  interface Incidents {
    incidents: Incident[] | null;
    next: string;
  }

  interface Info {
    language?: string;
    category?: string[];
    event: string;
    responseType?: string[];
    urgency: string;
    severity: string;
    certainty: string;
    audience?: string;
    eventCode?: Pair[];
    effective?: string;
    onset?: string;
    expires?: string;
    senderName?: string;
    headline?: string;
    description?: string;
    instruction?: string;
    web?: string;
    contact?: string;
    parameter?: Pair[];
    resource?: Resource[];
    area?: Area[];
  }

  interface Interval {
    earliest: string;
    latest: string;
    unbounded?: boolean;
  }

  interface Isolation {
    site: string;
    count: number;
    total: Length;
    longest: Length;
    unbounded?: boolean;
  }

  interface Journal {
    entries: Entry[] | null;
  }

  interface Length {
    seconds: number;
    uncertainty: number;
  }

  interface Limit {
    kind: string;
    value: number;
    severity: string;
  }

  interface Link {
    from: string;
    to: string;
    kind: string;
    reason: string;
  }

  interface Member {
    name: string;
    role: string;
    credential: string;
    expires?: string;
    added: string;
  }

  interface Offset {
    offset: number;
    uncertainty: number;
  }

  interface OnCall {
    people: string[] | null;
    since?: string;
    escalateSeconds: number;
  }

  interface Outcome {
    result: string;
    op?: string;
    token?: number;
    object?: string;
    owner?: Owner;
    error?: string;
    warning?: string;
    handed?: number;
  }

  interface Override {
    id: string;
    who: string[] | null;
    from: string;
    until: string;
    reason?: string;
    by: string;
    made: string;
    warnings?: string[];
  }

  interface Owner {
    by: string;
    site: string;
    token?: number;
    orphaned?: boolean;
  }

  interface Pair {
    valueName: string;
    value: string;
  }

  interface Period {
    from: string;
    until: string;
    people: string[] | null;
    override?: string;
  }

  interface Place {
    scheme: string;
    code: string;
    name: string;
    geometry?: Geometry;
  }

  interface Places {
    places: Place[] | null;
    total: number;
  }

  interface Plan {
    zone: string;
    escalateAfter?: string;
    shifts: Shift[] | null;
  }

  interface Point {
    lat: number;
    lon: number;
  }

  interface Problem {
    level: string;
    line: number;
    message: string;
  }

  interface Progress {
    from: string;
    bytes: number;
    total: number;
  }

  interface Reader {
    site: string;
    value: number | null;
    age: number;
    level: string;
    fault?: string;
    here?: boolean;
    sourceDown?: boolean;
  }

  interface Reading {
    time: string;
    value: number;
  }

  interface Receipt {
    id: string;
    duplicate: boolean;
    identifier: string;
  }

  interface Reference {
    sender: string;
    identifier: string;
    sent?: string;
  }

  interface RelatedIncident {
    id: string;
    state: string;
    severity: string;
    title: string;
    area: string;
    owner: Owner | null;
    within?: boolean;
    reason: string;
  }

  interface Removal {
    name: string;
    spread: boolean;
  }

  interface Resource {
    resourceDesc: string;
    mimeType?: string;
    size?: number;
    uri?: string;
    derefUri?: string;
    digest?: string;
  }

  interface Rota {
    plan?: Plan;
    zone: string;
    onCall: OnCall;
    week: Period[] | null;
    overrides: Override[] | null;
    warnings: string[] | null;
  }

  interface Sensor {
    rule: string;
    sensor: string;
    value: number | null;
    unit?: string;
    time?: string;
    age: number;
    level: string;
    limit?: string;
    state?: string;
    over?: string;
    text?: string;
    limits?: Limit[];
    area?: string;
    lat?: number;
    lon?: number;
    fault?: string;
    shelved?: Shelf;
    sourceDown?: boolean;
    trend?: string;
    site?: string;
    others?: Reader[];
    outOfDate?: boolean;
    elsewhere?: boolean;
    history?: Reading[];
  }

  interface Sensors {
    sensors: Sensor[] | null;
    total: number;
  }

  interface Session {
    site: string;
    name: string;
    role: string;
    credentials: boolean;
    staff?: boolean;
    hazards: string[] | null;
    tiles?: string;
    overlay: boolean;
    authority?: Authority;
    pmtiles?: boolean;
    credit?: string;
  }

  interface Shelf {
    until: string;
    reason: string;
    by: string;
    local?: boolean;
  }

  interface Shift {
    days?: string[];
    from: string;
    until: string;
    people: string[] | null;
  }

  interface Silence {
    id: string;
    state: string;
    site?: string;
    rule?: string;
    sensor?: string;
    hazards?: string[];
    area?: string[];
    geocodes?: string[];
    covers: string;
    from: string;
    until: string;
    reason: string;
    by: string;
    added: string;
    ended?: string;
    endedBy?: string;
    warning?: string;
  }

  interface SilenceMark {
    id: string;
    reason: string;
    until: string;
    partly?: boolean;
  }

  interface Silences {
    silences: Silence[] | null;
  }

  interface Site {
    id: string;
    state: string;
    life?: string;
    linked: boolean;
    version?: string;
    level?: number;
    lag: number;
    silent: number | null;
    problem?: string;
    clock?: Offset;
  }

  interface Staff {
    staff: Member[] | null;
  }

  interface Status {
    id: string;
    version: string;
    started: string;
    alerts: number;
    primary: boolean;
    reason?: string;
    network: string;
    view: number;
    active: string[] | null;
    uncertain: string[] | null;
    idle: string[] | null;
    level: number;
    levelHeldBy?: string[];
    sites: Site[];
    heldBack: number;
    sources: Health[] | null;
    receivers: Health[] | null;
    warnings: string[] | null;
    gauges?: GaugeTally;
    onCall?: OnCall;
    cursor: string;
    disk: Disk;
    refilling?: Progress;
    database?: Database;
  }

  interface Submission {
    id: string;
    state: string;
    by: string;
    site: string;
    submitted: string;
    draft?: Draft;
    message: Composed;
    digest: string;
    decidedBy?: string;
    reason?: string;
    emergency?: boolean;
    alert?: string;
  }

  interface Submissions {
    drafts: Submission[] | null;
  }

  interface Template {
    name: string;
    draft: Draft;
    blanks?: string[];
    by?: string;
  }

  interface Templates {
    templates: Template[] | null;
  }

  interface Timing {
    measure: string;
    severity?: string;
    site?: string;
    count: number;
    never: number;
    median?: Length;
    worst?: Length;
    worstIncident?: string;
    unbounded?: number;
  }

  interface Translation {
    language: string;
    event?: string;
    headline?: string;
    description?: string;
    instruction?: string;
    area?: string;
    clear?: string[];
  }

  interface Warning {
    id: string;
    state: string;
    severity: string;
    sender: string;
    title: string;
    area: string;
    start?: string;
    end?: string;
    current: string[] | null;
    count: number;
  }
}

// The content security policy sends every assignment of markup through here. The console makes none. Leaflet makes
// two: its test for SVG, and the plain text of the scale.
window.trustedTypes?.createPolicy("default", {
  createHTML: (text) => (text === "<svg/>" || !text.includes("<") ? text : null),
});

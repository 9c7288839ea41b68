package api

import (
	"cmp"
	"encoding"
	"encoding/json"
	"net/http"
	"path"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/model"
)

type object = map[string]any

func (a *API) openAPI(w http.ResponseWriter, _ *http.Request) error {
	w.Header().Set("Content-Type", jsonType)
	out := json.NewEncoder(w)
	out.SetIndent("", " ")
	_ = out.Encode(describe(a.routes()))
	return nil
}

var pathParameter = regexp.MustCompile(`\{(\w+)`)

// describe derives OpenAPI from the routes and their Go types, so it cannot drift from them.
func describe(routes []route) object {
	paths, schemas := map[string]object{}, schemas{}
	for _, r := range routes {
		responses := object{"default": object{"description": "An error", "content": schemas.content(model.Error{})}}
		for status := range strings.FieldsSeq(cmp.Or(r.statuses, "200")) {
			code, _ := strconv.Atoi(status)
			response := object{"description": http.StatusText(code)}
			if responses[status] = response; r.gives != nil && code != http.StatusNotModified {
				response["content"] = schemas.content(r.gives)
			}
		}
		operation := object{"operationId": r.id, "summary": r.summary, "responses": responses, "parameters": schemas.parameters(r)}
		if r.takes != nil {
			operation["requestBody"] = object{"required": true, "content": schemas.content(r.takes)}
		}
		if r.role != anyone {
			operation["security"] = []object{{"token": []string{r.role.String()}}, {}}
		}
		name := strings.ReplaceAll(r.path, "...", "")
		if paths[name] == nil {
			paths[name] = object{}
		}
		paths[name][strings.ToLower(r.method)] = operation
	}
	return object{
		"openapi": "3.1.0", "info": object{"title": "alertnode", "version": "1"}, "paths": paths,
		"components": object{"schemas": schemas, "securitySchemes": object{"token": object{"type": "http", "scheme": "bearer"}}},
	}
}

func (s schemas) parameters(r route) []object {
	list, text := []object{}, object{"type": "string"}
	for _, match := range pathParameter.FindAllStringSubmatch(r.path, -1) {
		list = append(list, object{"name": match[1], "in": "path", "required": true, "schema": text})
	}
	for name := range strings.FieldsSeq(r.query) {
		list = append(list, object{"name": name, "in": "query", "schema": s.parameter(r, name)})
	}
	if r.keyed() {
		list = append(list, object{
			"name": keyHeader, "in": "header", "schema": object{"type": "string", "maxLength": maxKeyBytes},
			"description": "A repeat with this key gets the first answer. Another request with it gets 422.",
		})
	}
	return list
}

type schemas map[string]object

// releasedNames are the schemas not named after their Go types. Generated clients use these names.
var releasedNames = map[reflect.Type]string{
	reflect.TypeFor[model.Sensor]():  "sensor.Status",
	reflect.TypeFor[model.Reading](): "sensor.Point",
	reflect.TypeFor[model.Shelf]():   "sensor.Shelf",
}

func (s schemas) content(body any) object {
	if mediaType, ok := body.(string); ok {
		return object{mediaType: mediaSchema(mediaType)}
	}
	return object{jsonType: object{"schema": s.of(reflect.TypeOf(body))}}
}

// mediaSchema tells a generator to pass a body on as it is.
func mediaSchema(mediaType string) object {
	switch {
	case strings.HasPrefix(mediaType, "text/"), strings.HasSuffix(mediaType, "+xml"):
		return object{"schema": object{"type": "string"}}
	case mediaType == backupType:
		return object{"schema": object{"type": "string", "format": "binary"}}
	}
	return object{}
}

func (s schemas) of(t reflect.Type) object {
	switch kind := jsonKind(t); {
	case t == reflect.TypeFor[time.Time]():
		return object{"type": "string", "format": "date-time"}
	case t == reflect.TypeFor[json.RawMessage](), t.Kind() == reflect.Interface:
		return object{}
	case t.Kind() == reflect.Pointer:
		return object{"anyOf": []object{s.of(t.Elem()), {"type": "null"}}}
	case kind == "array":
		return object{"type": kind, "items": s.of(t.Elem())}
	case t.Kind() == reflect.Map:
		return object{"type": kind, "additionalProperties": s.of(t.Elem())}
	case kind != "object":
		return object{"type": kind}
	}
	name := schemaName(t)
	if s[name] == nil {
		properties := object{}
		s[name] = object{"type": "object", "properties": properties}
		for _, field := range reflect.VisibleFields(t) {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && key != "-" {
				properties[key] = s.field(t, field, key)
			}
		}
	}
	return reference(name)
}

func schemaName(t reflect.Type) string {
	return cmp.Or(releasedNames[t], strings.TrimPrefix(path.Base(t.PkgPath())+"."+t.Name(), "model."))
}

func reference(name string) object { return object{"$ref": "#/components/schemas/" + name} }

func jsonKind(t reflect.Type) string {
	switch kind := t.Kind(); {
	case kind == reflect.String, t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return "string"
	case kind == reflect.Bool:
		return "boolean"
	case kind == reflect.Float64:
		return "number"
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return "integer"
	case kind == reflect.Slice:
		return "array"
	}
	return "object"
}

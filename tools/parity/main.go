// Command parity runs gostd's cases through log/slog. It reads a file with one JSON
// case to a line, as in cases.ts, and writes [text, json] for each. With the
// argument "printable" it lists where unicode.IsPrint changes instead.
package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata"
	"unicode"
)

type testCase struct {
	Time    *int64
	Level   int
	Msg     string
	With    []any
	Attrs   []any
	Replace string
}

type lazy struct{ inner any }

func (l lazy) LogValue() slog.Value { return slog.AnyValue(l.inner) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func toValue(spec any) any {
	tagged, ok := spec.([]any)
	if !ok {
		return spec
	}
	text, _ := tagged[1].(string)
	switch tagged[0] {
	case "int":
		return must(strconv.ParseInt(text, 10, 64))
	case "float":
		return must(strconv.ParseFloat(text, 64))
	case "time":
		return time.UnixMilli(must(strconv.ParseInt(text, 10, 64)))
	case "duration":
		return time.Duration(must(strconv.ParseInt(text, 10, 64)))
	case "bytes":
		return must(hex.DecodeString(text))
	case "error":
		return errors.New(text)
	case "lazy":
		return lazy{toValue(tagged[1])}
	case "group":
		return slog.GroupValue(toAttrs(tagged[1])...)
	}
	items := []any{}
	for _, item := range tagged[1].([]any) {
		items = append(items, toValue(item))
	}
	return items
}

func toAttrs(specs any) (attrs []slog.Attr) {
	for _, spec := range specs.([]any) {
		pair := spec.([]any)
		attrs = append(attrs, slog.Any(pair[0].(string), toValue(pair[1])))
	}
	return attrs
}

func isBuiltIn(key string) bool { return key == "time" || key == "level" || key == "msg" }

var replacers = map[string]func([]string, slog.Attr) slog.Attr{
	"same": func(_ []string, a slog.Attr) slog.Attr { return a },
	"upper": func(_ []string, a slog.Attr) slog.Attr {
		if isBuiltIn(a.Key) || a.Key == "a" {
			a.Key = strings.ToUpper(a.Key)
		}
		return a
	},
	"bare": func(_ []string, a slog.Attr) slog.Attr {
		if isBuiltIn(a.Key) {
			return slog.Attr{}
		}
		return a
	},
	"drop": func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == "a" {
			return slog.Attr{}
		}
		return a
	},
	"path": func(groups []string, a slog.Attr) slog.Attr {
		return slog.String(a.Key, strings.Join(groups, "/"))
	},
	"expand": func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == "a" {
			return slog.Group("pair", "x", 1, "y", a.Value)
		}
		return a
	},
}

func run(c testCase, handler slog.Handler) {
	for _, step := range c.With {
		if name, ok := step.(string); ok {
			handler = slog.New(handler).WithGroup(name).Handler()
		} else {
			handler = handler.WithAttrs(toAttrs(step))
		}
	}
	var when time.Time
	if c.Time != nil {
		when = time.UnixMilli(*c.Time)
	}
	record := slog.NewRecord(when, slog.Level(c.Level), c.Msg, 0)
	record.AddAttrs(toAttrs(c.Attrs)...)
	must(0, handler.Handle(context.Background(), record))
}

func main() {
	out := bufio.NewWriter(os.Stdout)
	defer out.Flush()
	if os.Args[1] == "printable" {
		fmt.Fprintln(out, unicode.Version)
		for r := rune(1); r <= unicode.MaxRune; r++ {
			if unicode.IsPrint(r) != unicode.IsPrint(r-1) {
				fmt.Fprintln(out, r)
			}
		}
		return
	}
	for in := json.NewDecoder(must(os.Open(os.Args[1]))); in.More(); {
		var c testCase
		must(0, in.Decode(&c))
		var text, object bytes.Buffer
		options := &slog.HandlerOptions{ReplaceAttr: replacers[c.Replace]}
		run(c, slog.NewTextHandler(&text, options))
		run(c, slog.NewJSONHandler(&object, options))
		must(0, json.NewEncoder(out).Encode([]string{text.String(), object.String()}))
	}
}

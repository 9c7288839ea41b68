package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
)

// web is for everything that is not load. It never uses a proxy.
var web = &http.Client{Transport: &http.Transport{DisableCompression: true}}

func get(ctx context.Context, address, path string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := web.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		defer response.Body.Close()
		text, _ := io.ReadAll(io.LimitReader(response.Body, 500))
		return nil, fmt.Errorf("GET %s: %s: %s", path, response.Status, text)
	}
	return response.Body, nil
}

func getAll(ctx context.Context, address, path string) ([]byte, error) {
	body, err := get(ctx, address, path)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(body)
}

func getJSON[T any](ctx context.Context, address, path string) (value T, err error) {
	text, err := getAll(ctx, address, path)
	if err == nil {
		err = json.Unmarshal(text, &value)
	}
	return value, err
}

// A poster sends HTTP/1.1 requests over one lasting connection, with one write
// and usually one read each. net/http's client would take several times the CPU
// that NATS's does, from cores that the servers need.
type poster struct {
	life           context.Context
	address        string
	conn           net.Conn
	unhook         func() bool
	in             *bufio.Reader
	request, reply []byte
}

func (p *poster) dial(ctx context.Context) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", p.address)
	if err == nil {
		p.conn, p.in = conn, bufio.NewReader(conn)
		p.unhook = context.AfterFunc(p.life, func() { conn.Close() })
	}
	return err
}

func (p *poster) close() {
	if p.conn != nil {
		p.unhook()
		p.conn.Close()
		p.conn = nil
	}
}

// post returns a reply that is valid until the next call.
func (p *poster) post(ctx context.Context, path, contentType string, body []byte) (status int, reply []byte, err error) {
	if p.conn == nil {
		if err := p.dial(ctx); err != nil {
			return 0, nil, err
		}
	}
	deadline, _ := ctx.Deadline()
	_ = p.conn.SetDeadline(deadline)
	r := appendAll(p.request[:0], "POST ", path, " HTTP/1.1\r\nHost: ", p.address, "\r\nContent-Type: ", contentType, "\r\nContent-Length: ")
	r = append(strconv.AppendInt(r, int64(len(body)), 10), "\r\n\r\n"...)
	p.request = append(r, body...)
	if _, err = p.conn.Write(p.request); err == nil {
		status, p.reply, err = readReply(p.in, p.reply)
	}
	if err != nil {
		p.close()
	}
	return status, p.reply, err
}

// readReply reads a response that states its length, as all short ones do.
func readReply(in *bufio.Reader, buffer []byte) (status int, body []byte, err error) {
	line, err := in.ReadSlice('\n')
	if err != nil {
		return 0, nil, err
	}
	if rest, ok := bytes.CutPrefix(line, []byte("HTTP/1.1 ")); ok && len(rest) > 3 {
		status, _ = strconv.Atoi(string(rest[:3]))
	}
	if status == 0 {
		return 0, nil, fmt.Errorf("not an HTTP response: %q", line)
	}
	length := -1
	for len(line) > len("\r\n") {
		if line, err = in.ReadSlice('\n'); err != nil {
			return 0, nil, err
		}
		if value, ok := bytes.CutPrefix(line, []byte("Content-Length: ")); ok {
			if length, err = strconv.Atoi(string(bytes.TrimSpace(value))); err != nil {
				return 0, nil, err
			}
		}
	}
	if length < 0 {
		return 0, nil, errors.New("the response has no Content-Length")
	}
	body = slices.Grow(buffer[:0], length)[:length]
	_, err = io.ReadFull(in, body)
	return status, body, err
}

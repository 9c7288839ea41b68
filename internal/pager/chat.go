package pager

import (
	"cmp"
	"strings"
)

const linkLabel, takeLabel = "Open in the console", "Take it"

// ntfy turns a message of more than 4,096 bytes into an attachment.
var ntfy = &Service{MaxPages: 40, maxBytes: 4000, maxEach: 4000, escaper: escaping(), render: func(pages []Page, _ string) []Request {
	first := pages[0]
	priority := cmp.Or(map[string]string{"Extreme": "5", "Severe": "4"}[first.Severity], "3")
	if first.Kind == "ended" || first.Kind == "taken" {
		priority = "2"
	}
	// No text of an alert goes in a header, where ntfy would decode it.
	header := map[string]string{"Content-Type": "text/plain; charset=utf-8", "X-Title": "alertnode", "X-Priority": priority}
	if first.URL != "" {
		header["X-Click"] = first.URL
	}
	// One button could not say which of several incidents it takes. It only opens the page, where the person confirms.
	if len(pages) == 1 && first.TakeURL != "" {
		actions := asJSON(object{"action": "view", "label": takeLabel, "url": first.TakeURL})
		header["X-Actions"] = "[" + string(actions.Body) + "]"
	}
	return []Request{{Body: []byte(paragraphs(pages, "", "")), Header: header}}
}}

// discord takes 2,000 characters of content. Embeds hold more, but a reader can turn them off.
var discord = &Service{MaxPages: 40, maxBytes: 2000, maxEach: 2000, escaper: escaping(discordEscapes()...), render: func(pages []Page, _ string) []Request {
	const suppressEmbeds = 4
	request := asJSON(object{"content": paragraphs(pages, "<", ">"), "allowed_mentions": object{"parse": []string{}}, "flags": suppressEmbeds})
	// Without wait, Discord reports success for a message that it did not save.
	request.Query = map[string]string{"wait": "true"}
	return []Request{request}
}}

func discordEscapes() []string {
	pairs := []string{"@", "@" + gap, "discord.gg", "discord" + gap + ".gg"}
	for _, mark := range "\\*_~`|<>#-[]" {
		pairs = append(pairs, string(mark), `\`+string(mark))
	}
	return pairs
}

func paragraphs(pages []Page, beforeLink, afterLink string) string {
	var texts []string
	for _, p := range pages {
		if p.URL != "" {
			p.Summary += "\n" + beforeLink + p.URL + afterLink
		}
		if p.TakeURL != "" {
			p.Summary += "\n" + takeLabel + ": " + beforeLink + p.TakeURL + afterLink
		}
		texts = append(texts, p.Summary)
	}
	return strings.Join(texts, "\n\n")
}

// slack takes 50 blocks, and 3,000 characters in a section. It has been seen to refuse about 13,000 in all.
var slack = &Service{MaxPages: 25, maxBytes: 8000, maxEach: 3000, escaper: escaping("<", "<"+gap, "@", "@"+gap), render: func(pages []Page, _ string) []Request {
	var blocks []object
	for _, p := range pages {
		blocks = append(blocks, object{"type": "section", "text": object{"type": "plain_text", "text": p.Summary, "emoji": false}})
		if p.URL != "" {
			links := []object{slackLink(p.URL, linkLabel)}
			if p.TakeURL != "" {
				links = append(links, slackLink(p.TakeURL, takeLabel))
			}
			blocks = append(blocks, object{"type": "context", "elements": links})
		}
	}
	// The text is what a phone's notification shows.
	headline, _, _ := strings.Cut(pages[0].Summary, "\n")
	return []Request{asJSON(object{"text": slackEntities.Replace(headline), "mrkdwn": false, "unfurl_links": false, "blocks": blocks})}
}}

func slackLink(address, label string) object {
	return object{"type": "mrkdwn", "text": "<" + slackEntities.Replace(address) + "|" + label + ">"}
}

func teamsLink(address, label string) object {
	return object{"type": "TextRun", "text": label, "selectAction": object{"type": "Action.OpenUrl", "url": address}}
}

var slackEntities = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// teams takes 28 KB, and JSON may write six bytes for one. A TextRun reads no Markdown, but does read {{DATE()}}.
var teams = &Service{MaxPages: 15, maxBytes: 4000, maxEach: 4000, escaper: escaping("<", "<"+gap, "{", "{"+gap), render: func(pages []Page, _ string) []Request {
	var body []object
	for _, p := range pages {
		runs := []object{{"type": "TextRun", "text": p.Summary + "\n"}}
		if p.URL != "" {
			runs = append(runs, teamsLink(p.URL, linkLabel))
		}
		if p.TakeURL != "" {
			runs = append(runs, object{"type": "TextRun", "text": " · "}, teamsLink(p.TakeURL, takeLabel))
		}
		body = append(body, object{"type": "RichTextBlock", "inlines": runs})
	}
	card := object{"type": "AdaptiveCard", "version": "1.2", "body": body}
	return []Request{asJSON(object{"type": "message", "attachments": []object{{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}}})}
}}

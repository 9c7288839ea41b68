package alertnode_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strings"
	"time"

	"alertnet/alertnode"
	"alertnet/cap"
)

// A program runs a site of its own, raises an alert and selects its incident.
func Example() {
	dir, err := os.MkdirTemp("", "alertnode")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	// With Peers, this would be one site of a network.
	node, err := alertnode.Start(alertnode.Config{ID: "weir", DataDir: dir})
	if err != nil {
		log.Fatal(err)
	}
	defer node.Close()

	document, err := cap.Write(&cap.Alert{
		Identifier: "weir-1", Sender: "gauges@example.org", Sent: time.Now(), Status: "Exercise", MsgType: "Alert", Scope: "Public",
		Info: []cap.Info{{Category: []string{"Met"}, Event: "Flood", Urgency: "Expected", Severity: "Severe", Certainty: "Observed"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	ids, err := node.Inject(context.Background(), document)
	if err != nil {
		log.Fatal(err)
	}

	claim := fmt.Sprintf(`{"objects": ["incident/%s"], "by": "day-desk", "timeout": "1m"}`, ids[0])
	response, err := http.Post(node.URL()+"/v1/select", "application/json", strings.NewReader(claim))
	if err != nil {
		log.Fatal(err)
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(response.Body)
	fmt.Println(response.Status, strings.Contains(string(answer), `"granted"`))
	// Output: 200 OK true
}

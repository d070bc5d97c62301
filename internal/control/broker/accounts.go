package broker

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/meshctl/meshctl/internal/control/mqtt"
)

// ControllerUser is the account of controllers and relays. A node's account
// has the node's name, which cannot begin with an underscore.
const ControllerUser = "_controller"

// Password derives an account's password from the lab's secret, so that there is
// nothing more to store. It reveals neither the secret nor any other password.
func Password(secret []byte, user string) string {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte("meshctl broker password v1\x00" + user))
	return hex.EncodeToString(mac.Sum(nil)[:16])
}

func (c Config) accounts() ([]*server.User, error) {
	users := []*server.User{{Username: ControllerUser, Password: Password(c.Secret, ControllerUser)}}
	for _, node := range slices.Compact(slices.Sorted(slices.Values(c.Nodes))) {
		if err := node.Validate(); err != nil {
			return nil, fmt.Errorf("a node's name: %w", err)
		}
		publish, subscribe := mqtt.Rights(c.Lab, node)
		users = append(users, &server.User{
			Username:    string(node),
			Password:    Password(c.Secret, string(node)),
			Permissions: &server.Permissions{Publish: allow(publish), Subscribe: allow(subscribe)},
		})
	}
	return users, nil
}

// toSubject spells an MQTT topic filter as nats-server does inside.
var toSubject = strings.NewReplacer(".", "//", "/", ".", "+", "*")

func allow(filters []string) *server.SubjectPermission {
	var permission server.SubjectPermission
	for _, filter := range filters {
		permission.Allow = append(permission.Allow, toSubject.Replace(filter))
	}
	return &permission
}

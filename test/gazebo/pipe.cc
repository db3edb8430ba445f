// Carries serialised messages between Gazebo's transport, which has no Python bindings here, and bridge.py.
//
//     pipe [from|to TOPIC TYPE]...
//
// On standard input and output a message is its topic's number and its length, each in 32 bits, and then its bytes.

#include <cstdint>
#include <cstdio>
#include <map>
#include <mutex>
#include <string>

#include <gz/transport/Node.hh>

struct Outlet {
  gz::transport::Node::Publisher publisher;
  std::string type;
};

void forward(uint32_t number, const char *data, size_t size) {
  static std::mutex output;
  const std::lock_guard<std::mutex> lock(output);
  const uint32_t head[2] = {number, static_cast<uint32_t>(size)};
  fwrite(head, sizeof head, 1, stdout);
  fwrite(data, 1, size, stdout);
  fflush(stdout);
}

int main(int count, char **words) {
  gz::transport::Node node;
  std::map<uint32_t, Outlet> outlets;
  for (uint32_t number = 0; 3 * number + 3 < static_cast<uint32_t>(count); number++) {
    const std::string way = words[3 * number + 1], topic = words[3 * number + 2], type = words[3 * number + 3];
    const auto hear = [number](const char *data, size_t size, const gz::transport::MessageInfo &) {
      forward(number, data, size);
    };
    if (way == "to") {
      outlets[number] = {node.Advertise(topic, type), type};
    } else if (!node.SubscribeRaw(topic, hear, type)) {
      fprintf(stderr, "cannot subscribe to %s\n", topic.c_str());
      return 1;
    }
  }
  uint32_t head[2];
  while (fread(head, sizeof head, 1, stdin) == 1) {
    std::string message(head[1], '\0');
    if (fread(message.data(), 1, head[1], stdin) != head[1]) break;
    Outlet &outlet = outlets.at(head[0]);
    outlet.publisher.PublishRaw(message, outlet.type);
  }
}

#pragma once

#include <atomic>
#include <cstddef>
#include <iterator>
#include <utility>

namespace associon::storage {

// A short list to which threads may append while others read it. Its items never move. All other changes need it alone.
template <class T>
class Chain {
  struct alignas(64) Link {  // items are often written by different threads
    T item;
    std::atomic<Link*> next = nullptr;
  };

 public:
  class Iterator {
   public:
    using difference_type = std::ptrdiff_t;
    using value_type = T;

    explicit Iterator(Link* link = nullptr) : link_(link) {}
    T& operator*() const { return link_->item; }
    Iterator& operator++() { return *this = Iterator(link_->next.load(std::memory_order_acquire)); }
    Iterator operator++(int) { return std::exchange(*this, ++Iterator(link_)); }
    bool operator==(const Iterator&) const = default;

   private:
    Link* link_;
  };

  Chain() = default;
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;
  ~Chain() { clear(); }

  Iterator begin() const { return Iterator(first_.load(std::memory_order_acquire)); }
  Iterator end() const { return Iterator(); }
  bool empty() const { return begin() == end(); }
  bool has_several() const { return !empty() && ++begin() != end(); }
  T& front() const { return *begin(); }
  // Null if no item passes.
  template <class Test>
  T* find(Test&& passes) const {
    for (T& item : *this) {
      if (passes(item)) return &item;
    }
    return nullptr;
  }

  template <class... Arguments>
  T& append(Arguments&&... arguments) {
    auto* const link = new Link{T{std::forward<Arguments>(arguments)...}};
    std::atomic<Link*>* place = &first_;
    for (Link* taken = nullptr; !place->compare_exchange_strong(taken, link);)
      place = &std::exchange(taken, nullptr)->next;
    return link->item;
  }
  template <class Test>
  void erase_if(Test&& passes) {
    for (std::atomic<Link*>* place = &first_; Link* const link = place->load(std::memory_order_relaxed);) {
      if (passes(link->item)) {
        place->store(link->next.load(std::memory_order_relaxed), std::memory_order_relaxed);
        delete link;
      } else {
        place = &link->next;
      }
    }
  }
  void clear() {
    erase_if([](const T&) { return true; });
  }
  void swap(Chain& other) noexcept {
    Link* const own = first_.load(std::memory_order_relaxed);
    first_.store(other.first_.load(std::memory_order_relaxed), std::memory_order_relaxed);
    other.first_.store(own, std::memory_order_relaxed);
  }

 private:
  std::atomic<Link*> first_ = nullptr;
};

}  // namespace associon::storage

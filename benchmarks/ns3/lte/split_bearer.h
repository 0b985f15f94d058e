// Dual connectivity, which ns-3 lacks. Each link is an ns-3 device, and all links of a UE draw on one queue.

#pragma once

#include "backhaul.h"

#include <ns3/flow-id-tag.h>
#include <ns3/lte-radio-bearer-info.h>
#include <ns3/lte-rlc-am-header.h>
#include <ns3/lte-rlc.h>
#include <ns3/lte-ue-mac.h>
#include <ns3/lte-ue-net-device.h>
#include <ns3/lte-ue-phy.h>
#include <ns3/lte-ue-rrc.h>
#include <ns3/object-map.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

constexpr long MAX_PACKET_BYTES = 1400;
constexpr long BLOCK_HEADER_BYTES = 4;  // RLC's
constexpr long PACKET_HEADER_BYTES = 4; // PDCP's, and RLC's length field
constexpr int BEARER_ID = 1;
constexpr int REPORT_DELAY_MS = 5; // from a UE's buffer report to the scheduler
constexpr int GRANT_DELAY_MS = 6;  // from the scheduler's decision to the transmission
constexpr int RECOVERY_MS = 80;    // By then HARQ has given up, and RLC has tried once more.

// A UE's data that no station has received yet.
class UeQueue
{
  public:
    std::function<void()> onChange; // It is called when data joins, and when the last has left.

    void Add(Piece piece)
    {
        m_waiting.push_back(piece);
        m_waitingBytes += piece.bytes;
        onChange();
    }

    long WaitingBytes() const
    {
        return m_waitingBytes;
    }

    ns3::Ptr<ns3::Packet> TakePacket(long maxBytes)
    {
        Piece& first = m_waiting.front();
        Piece piece{first.file, std::min(first.bytes, maxBytes)};
        first.bytes -= piece.bytes;
        m_waitingBytes -= piece.bytes;
        if (first.bytes == 0)
        {
            m_waiting.pop_front();
        }
        uint32_t number = m_nPackets++;
        m_underWay[number] = piece;
        ns3::Simulator::Schedule(ns3::MilliSeconds(RECOVERY_MS), &UeQueue::Recover, this, number);
        auto packet = ns3::Create<ns3::Packet>(piece.bytes);
        packet->AddByteTag(ns3::FlowIdTag(number));
        return packet;
    }

    // Returns what a packet that has reached its station carries, or nothing if it was given up for lost.
    std::optional<Piece> Receive(ns3::Ptr<ns3::Packet> packet)
    {
        ns3::FlowIdTag tag;
        NS_ABORT_MSG_UNLESS(packet->FindFirstMatchingByteTag(tag), "a packet has lost its number");
        return Withdraw(tag.GetFlowId());
    }

  private:
    std::optional<Piece> Withdraw(uint32_t number)
    {
        auto entry = m_underWay.extract(number);
        return entry ? std::optional(entry.mapped()) : std::nullopt;
    }

    // A link can become too weak to finish what it has taken. Any link may then send that data again.
    void Recover(uint32_t number)
    {
        if (std::optional<Piece> piece = Withdraw(number))
        {
            m_waiting.push_front(*piece);
            m_waitingBytes += piece->bytes;
            onChange();
        }
    }

    std::deque<Piece> m_waiting;
    long m_waitingBytes = 0;
    std::map<uint32_t, Piece> m_underWay;
    uint32_t m_nPackets = 0;
};

// It stands between a device's RLC and its MAC. It reports the UE's whole queue to the station, and hands RLC
// only what fills each grant, so the split follows the rates that the links get.
class Link : public ns3::LteMacSapProvider
{
  public:
    Link(ns3::Ptr<ns3::LteUeNetDevice> device, UeQueue& queue, const Backhaul& backhaul)
        : m_device(device),
          m_queue(queue),
          m_backhaul(backhaul)
    {
        ns3::Ptr<ns3::LteDataRadioBearerInfo> bearer = BearerOf(device);
        m_channelId = bearer->m_logicalChannelIdentity;
        bearer->m_rlc->SetLteMacSapProvider(this);
        device->GetPhy()->TraceConnectWithoutContext("UlPhyTransmission", MakeCallback(&Link::OnGrant, this));
    }

    // Returns null until the device has connected.
    static ns3::Ptr<ns3::LteDataRadioBearerInfo> BearerOf(ns3::Ptr<ns3::LteUeNetDevice> device)
    {
        ns3::ObjectMapValue bearers;
        device->GetRrc()->GetAttribute("DataRadioBearerMap", bearers);
        if (bearers.GetN() == 0)
        {
            return nullptr;
        }
        return ns3::DynamicCast<ns3::LteDataRadioBearerInfo>(bearers.Begin()->second);
    }

    // The power holds for the grants from now on, since earlier ones have their modulation already. At 0 the
    // link takes no new data, but it repeats lost blocks at the power that it had.
    void SetPower(double powerW)
    {
        m_isOn = powerW > 0;
        if (m_isOn)
        {
            m_powerW = powerW;
            ns3::Simulator::Schedule(ns3::MilliSeconds(GRANT_DELAY_MS),
                                     &ns3::LteUePhy::SetTxPower,
                                     m_device->GetPhy(),
                                     10 * std::log10(powerW) + 30);
        }
        Report();
    }

    double PowerW() const
    {
        return m_powerW;
    }

    uint16_t Rnti() const
    {
        return m_device->GetRrc()->GetRnti();
    }

    bool Asks() const
    {
        return m_asks;
    }

    bool IsHeardToAsk() const
    {
        return m_isHeardToAsk;
    }

    // Tells the station how much there is to send.
    void Report()
    {
        ReportBufferStatusParameters report{};
        report.rnti = Rnti();
        report.lcid = m_channelId;
        report.retxQueueSize = m_repeatBytes;
        report.txQueueSize = m_unsentBytes;
        if (m_isOn && m_queue.WaitingBytes() > 0)
        {
            long nPackets = m_queue.WaitingBytes() / MAX_PACKET_BYTES + 1;
            long headerBytes = nPackets * (PACKET_HEADER_BYTES + BLOCK_HEADER_BYTES);
            report.txQueueSize += m_queue.WaitingBytes() + headerBytes;
        }
        bool asks = report.txQueueSize + report.retxQueueSize > 0;
        if (asks || m_asks)
        {
            m_device->GetMac()->GetLteMacSapProvider()->ReportBufferStatus(report);
            ns3::Simulator::Schedule(ns3::MilliSeconds(REPORT_DELAY_MS), &Link::Hear, this, asks);
        }
        m_asks = asks;
    }

    void TransmitPdu(TransmitPduParameters block) override
    {
        ns3::LteRlcAmHeader header;
        block.pdu->PeekHeader(header);
        if (header.IsDataPdu() && header.GetSequenceNumber() == m_nextBlock) // Any other is a repeat.
        {
            m_nextBlock++;
            m_unsentBytes -= block.pdu->GetSize() - header.GetSerializedSize();
        }
        m_device->GetMac()->GetLteMacSapProvider()->TransmitPdu(block);
    }

    void ReportBufferStatus(ReportBufferStatusParameters fromRlc) override
    {
        m_unsentBytes = fromRlc.txQueueSize;
        if (!m_isFilling)
        {
            m_repeatBytes = fromRlc.retxQueueSize;
            Report();
        }
    }

  private:
    void Hear(bool asks)
    {
        m_isHeardToAsk = asks;
    }

    // ns-3 calls this just before its MAC asks RLC for the block.
    void OnGrant(ns3::PhyTransmissionStatParameters grant)
    {
        bool isForHarq = grant.m_ndi == 0;
        if (isForHarq || !m_asks)
        {
            return;
        }
        m_repeatBytes -= std::min<long>(m_repeatBytes, grant.m_size);
        if (m_isOn && !m_backhaul.IsFull())
        {
            Fill(grant.m_size - BLOCK_HEADER_BYTES - m_unsentBytes);
        }
    }

    void Fill(long roomBytes)
    {
        m_isFilling = true;
        while (roomBytes > PACKET_HEADER_BYTES && m_queue.WaitingBytes() > 0)
        {
            auto packet = m_queue.TakePacket(std::min(MAX_PACKET_BYTES, roomBytes - PACKET_HEADER_BYTES));
            roomBytes -= packet->GetSize() + PACKET_HEADER_BYTES;
            m_device->GetRrc()->GetAsSapProvider()->SendData(packet, BEARER_ID);
        }
        m_isFilling = false;
        if (m_queue.WaitingBytes() == 0)
        {
            // The MAC must first take this block, which it would not after a report of nothing.
            ns3::Simulator::ScheduleNow([this] { m_queue.onChange(); });
        }
    }

    ns3::Ptr<ns3::LteUeNetDevice> m_device;
    UeQueue& m_queue;
    const Backhaul& m_backhaul;
    uint8_t m_channelId;
    double m_powerW = 0;
    bool m_isOn = false;
    bool m_asks = false;
    bool m_isHeardToAsk = false;
    bool m_isFilling = false;
    long m_unsentBytes = 0; // in RLC, which does not report what it sends
    long m_repeatBytes = 0; // what RLC asks grants for, to send it again
    ns3::SequenceNumber10 m_nextBlock;
};
